#ifndef REELCACHE_CACHE_HELPER_H
#define REELCACHE_CACHE_HELPER_H

#include "reelcache-compat.h"

#include "ns3/node-container.h"

namespace ns3::reelcache
{

/**
 * Puts a policy into the content stores of nodes that have an NDN stack:
 *
 *     reelcache::CacheHelper("sieve+second-hit", "64MB").Install(routers);
 */
class CacheHelper
{
  public:
    /// `size` is packets (`"100"`), bytes with a unit (`"64MB"`), or empty to keep each store's size.
    explicit CacheHelper(std::string policy, std::string size = "");

    void Install(const NodeContainer& nodes) const;

    /// Installs on every node that has an NDN stack.
    void InstallAll() const;

    /// What a node's cache holds, under any policy, without management replies. The engine's
    /// video caches give one name for each item.
    static std::vector<Name> List(Ptr<Node> node);

  private:
    std::string m_policy;
    std::string m_size;
};

/// Ends the run unless the node has an NDN stack, and no scheme is in charge of its store.
void RequireFreeStore(Ptr<Node> node);

/// Every node that has an NDN stack. If there is none, the run ends.
NodeContainer NodesWithStack();

} // namespace ns3::reelcache

#endif
