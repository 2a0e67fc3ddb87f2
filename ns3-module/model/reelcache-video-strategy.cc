#include "reelcache-video-strategy.h"

#include "reelcache-video-names.h"

namespace ns3::reelcache
{

namespace
{

/// Marks the record of a face that has asked, so that its next Interest is known for a retransmission.
struct Asked : ::nfd::fw::StrategyInfo
{
    static constexpr int getTypeId()
    {
        return 9732;
    }
};

bool
IsPendingOn(const Face& upstream, ::nfd::pit::Entry& entry)
{
    auto record = entry.getOutRecord(upstream);
    return record != entry.out_end() && IsPending(*record);
}

} // namespace

const Name&
VideoStrategy::getStrategyName()
{
    static const Name name = Name("/localhost/nfd/strategy/reelcache-video").appendVersion(1);
    return name;
}

void
VideoStrategy::Install(VideoHost& host, uint32_t index, Ptr<Node> node)
{
    auto& strategy = InstallAt(host, index, RequireForwarder(node), VideoPrefix());
    if (host.Describe().host_caches)
    {
        strategy.m_afterStoreHit = ForwarderOf(node)->afterCsHit.connect(
            [&strategy](const Interest& interest, const Data&) { strategy.OnStoreHit(interest); });
    }
    else
    {
        strategy.m_monitor = PeekPointer(CacheMonitor::Of(node));
        strategy.m_monitor->Delegate(VideoPrefix());
    }
}

VideoHost*
VideoStrategy::HostOf(::nfd::Forwarder& forwarder)
{
    auto* self =
        dynamic_cast<VideoStrategy*>(&forwarder.getStrategyChoice().findEffectiveStrategy(VideoPrefix()));
    return self ? self->m_host : nullptr;
}

void
VideoStrategy::OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry)
{
    reelcache_Decision decision{};
    if (auto chunk = ParseChunk(interest.getName()))
    {
        m_host->Tell([&](auto* engine) {
            return reelcache_engine_on_interest(engine, m_index, *chunk, NonceOf(interest), &decision);
        });
    }
    bool repeated = !entry->getInRecord(ingress)->insertStrategyInfo<Asked>().second;
    Trace(interest.getName(), decision, repeated || entry->getInRecords().size() > 1);
    switch (decision.kind)
    {
    case REELCACHE_DECISION_KIND_FORWARD:
        if (Face& upstream = *m_host->FaceOf(m_index, decision.link);
            repeated || !IsPendingOn(upstream, *entry))
        {
            Forward(interest, upstream, entry);
        }
        break;
    case REELCACHE_DECISION_KIND_PRODUCE:
        Forward(interest, m_host->At(m_index).producer->GetFace(), entry);
        break;
    case REELCACHE_DECISION_KIND_SERVE:
        if (decision.delay_s > 0)
        {
            Simulator::Schedule(Seconds(decision.delay_s), &VideoStrategy::Serve, this, std::weak_ptr(entry),
                                &ingress, decision.payload_bytes, decision.from_cache);
        }
        else
        {
            Serve(entry, &ingress, decision.payload_bytes, decision.from_cache);
        }
        break;
    default:
        Decline(ingress, entry);
    }
}

void
VideoStrategy::OnStoreHit(const Interest& interest)
{
    if (auto chunk = ParseChunk(interest.getName()))
    {
        m_host->Tell([&](auto* engine) {
            return reelcache_engine_on_store_hit(engine, m_index, *chunk, NonceOf(interest));
        });
    }
}

void
VideoStrategy::Trace(const Name& name, const reelcache_Decision& decision, bool joins)
{
    if (!m_monitor || decision.kind == REELCACHE_DECISION_KIND_REFUSE)
    {
        return;
    }
    if (decision.from_cache)
    {
        m_monitor->NotifyHit(name);
    }
    else if (joins || decision.kind == REELCACHE_DECISION_KIND_SERVE)
    {
        m_monitor->NotifyJoin(name);
    }
    else
    {
        m_monitor->NotifyMiss(name);
    }
}

void
VideoStrategy::Serve(std::weak_ptr<::nfd::pit::Entry> entry, Face* downstream, uint32_t payload, bool isHit)
{
    if (auto pending = entry.lock())
    {
        Answer(*MakeData(pending->getName(), ::ndn::Buffer(payload)), *downstream, pending, isHit);
    }
}

} // namespace ns3::reelcache
