#include "reelcache-control-strategy.h"

#include "reelcache-video-names.h"

namespace ns3::reelcache
{

const Name&
ControlStrategy::getStrategyName()
{
    static const Name name = Name("/localhost/nfd/strategy/reelcache-control").appendVersion(1);
    return name;
}

void
ControlStrategy::Install(ControlHost& host, uint32_t index, Ptr<Node> node)
{
    InstallAt(host, index, *ForwarderOf(node), ControlPrefix());
}

void
ControlStrategy::OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry)
{
    const ::ndn::Block body = interest.getApplicationParameters();
    std::shared_ptr<Data> reply;
    Face* upstream = nullptr;
    if (auto query = ParseMessage(interest.getName(), body))
    {
        m_host->OnQuery(m_index, ingress, *query, [&](const reelcache_Decision& decision) {
            if (decision.kind == REELCACHE_DECISION_KIND_SERVE)
            {
                reply = MakeReply(interest.getName(), decision.reply);
            }
            else if (decision.kind == REELCACHE_DECISION_KIND_FORWARD)
            {
                upstream = m_host->FaceOf(m_index, decision.link);
            }
        });
    }
    if (reply)
    {
        Answer(*reply, ingress, entry);
    }
    else if (upstream)
    {
        Forward(interest, *upstream, entry);
    }
    else
    {
        rejectPendingInterest(entry);
    }
}

void
ControlStrategy::OnData(const Data& data)
{
    if (auto reply = ParseMessage(data.getName(), data.getContent()))
    {
        m_host->OnReply(m_index, *reply);
    }
}

} // namespace ns3::reelcache
