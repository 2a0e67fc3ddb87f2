#ifndef REELCACHE_VIDEO_STRATEGY_H
#define REELCACHE_VIDEO_STRATEGY_H

#include "reelcache-cache-monitor.h"
#include "reelcache-hosted-strategy.h"

namespace ns3::reelcache
{

/// Asks the engine about each Interest for a chunk. On a hit it makes the Data, which no cache holds.
class VideoStrategy : public HostedStrategy<VideoStrategy>
{
  public:
    using HostedStrategy::HostedStrategy;

    static const Name& getStrategyName();
    static void Install(VideoHost& host, uint32_t index, Ptr<Node> node);

    /// The run that a forwarder is part of, or null.
    static VideoHost* HostOf(::nfd::Forwarder& forwarder);

  private:
    void OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry) override;

    void OnStoreHit(const Interest& interest);
    void Trace(const Name& name, const reelcache_Decision& decision, bool joins);
    void Serve(std::weak_ptr<::nfd::pit::Entry> entry, Face* downstream, uint32_t payload, bool isHit);

    /// Null where NFD's own store does the caching, and reports for itself.
    CacheMonitor* m_monitor = nullptr;
    ::ndn::util::signal::ScopedConnection m_afterStoreHit;
};

} // namespace ns3::reelcache

#endif
