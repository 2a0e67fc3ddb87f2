#ifndef REELCACHE_CACHE_MONITOR_H
#define REELCACHE_CACHE_MONITOR_H

#include "reelcache-compat.h"

#include "ns3/object.h"

namespace ns3::reelcache
{

/**
 * The trace sources of one node's cache, at `/NodeList/N/$ns3::reelcache::CacheMonitor`.
 *
 * Each Interest that reaches the store is a hit, a miss or a join, under our policies and NFD's
 * alike. Management traffic is left out.
 */
class CacheMonitor : public Object
{
  public:
    using NameCallback = void (*)(const Name& name);

    static TypeId GetTypeId();

    /// The monitor of a node with an NDN stack. The first call makes it.
    static Ptr<CacheMonitor> Of(Ptr<Node> node);

    /// Leaves the lookups under a prefix to be reported by a store that is not NFD's.
    void Delegate(const Name& prefix);

    void NotifyHit(const Name& name);
    void NotifyMiss(const Name& name);
    void NotifyJoin(const Name& name);
    void NotifyEviction(const Name& name);

  private:
    void OnStoreMiss(::nfd::Forwarder& forwarder, const Interest& interest);

    Optional<Name> m_delegated;
    TraceSource<const Name&> m_hits;
    TraceSource<const Name&> m_misses;
    TraceSource<const Name&> m_joins;
    TraceSource<const Name&> m_evictions;
};

/// The forwarder of a node. A node without an NDN stack ends the run.
::nfd::Forwarder& RequireForwarder(Ptr<Node> node);

} // namespace ns3::reelcache

#endif
