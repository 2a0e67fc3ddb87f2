#ifndef REELCACHE_NODE_SAMPLER_H
#define REELCACHE_NODE_SAMPLER_H

#include "reelcache-compat.h"
#include "reelcache.h"

#include <list>

namespace ns3::reelcache
{

/// Reads the nodes' tables and their faces' counters for RunMeter.
class NodeSampler
{
  public:
    void Watch(Ptr<Node> node);

    /// Reports them as they are now. The last sample of a run also adds up the Content Stores.
    void Sample(reelcache_Meter* meter, bool isLast) const;

  private:
    struct Watched
    {
        uint32_t node;
        uint64_t hits;
        uint64_t misses;
    };

    /// A list, since the trace sources point into it.
    std::list<Watched> m_nodes;
};

} // namespace ns3::reelcache

#endif
