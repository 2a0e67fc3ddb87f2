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
ControlStrategy::Install(VideoHost& host, uint32_t index, Ptr<Node> node)
{
    InstallAt(host, index, *ForwarderOf(node), ControlPrefix());
}

void
ControlStrategy::OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry)
{
    const ::ndn::Block body = interest.getApplicationParameters();
    reelcache_Decision decision{};
    std::shared_ptr<Data> reply;
    if (auto query = ParseMessage(interest.getName(), body))
    {
        m_host->Tell([&](auto* engine) {
            auto status = reelcache_engine_on_query(engine, m_index, LinkOf(ingress), &*query, &decision);
            // The reply's body is lent only until the engine's next call.
            if (decision.kind == REELCACHE_DECISION_KIND_SERVE)
            {
                reply = MakeReply(interest.getName(), decision.reply);
            }
            return status;
        });
    }
    if (reply)
    {
        Answer(*reply, ingress, entry);
    }
    else if (decision.kind == REELCACHE_DECISION_KIND_FORWARD)
    {
        Forward(interest, FaceOf(decision.link), entry);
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
        m_host->Tell([&](auto* engine) { return reelcache_engine_on_reply(engine, m_index, &*reply); });
    }
}

uint32_t
ControlStrategy::LinkOf(const Face& face) const
{
    for (auto [link, candidate] : m_host->At(m_index).faces)
    {
        if (candidate == &face)
        {
            return link;
        }
    }
    return std::numeric_limits<uint32_t>::max();
}

} // namespace ns3::reelcache
