#ifndef REELCACHE_DELIVERY_PATH_H
#define REELCACHE_DELIVERY_PATH_H

#include "reelcache-compat.h"
#include "reelcache.h"

namespace ns3::reelcache
{

/**
 * Tells a cache where it lies on the path of passing Data, for rules such as ProbCache.
 *
 * Those rules carry their counters in packet headers. Here packets stay as they are: the way ahead
 * is read from the pending Interests downstream, and the way behind is left there as a note.
 * A cache is a node with a StorePolicy and room for more than one packet.
 */
class DeliveryPaths
{
  public:
    /// The one instance, which lives as long as someone holds it.
    static std::shared_ptr<DeliveryPaths> Acquire();

    /// That instance, or null while nobody holds it.
    static std::shared_ptr<DeliveryPaths> Current();

    /// A cache answers an Interest, and so becomes the source.
    void Begin(Ptr<Node> node, const Interest& interest, const Data& data);

    /// Data reaches a cache. Where requests were merged, the way ahead is that of the first.
    reelcache_Passage Pass(Ptr<Node> node, const Data& data);

  private:
    double BetweennessOf(Ptr<Node> node);

    std::vector<double> m_betweenness;
};

} // namespace ns3::reelcache

#endif
