#ifndef REELCACHE_SCHEME_STRATEGY_H
#define REELCACHE_SCHEME_STRATEGY_H

#include "reelcache-scheme-host.h"

namespace ns3::reelcache
{

/**
 * Lets StrategyChoiceHelper install a scheme, as `/localhost/nfd/strategy/reelcache`. It forwards as
 * best-route does whatever the scheme does not steer.
 *
 * On a node with no scheme yet it brings `lru+nearest`, or the scheme that its name gives:
 * `/localhost/nfd/strategy/reelcache/v=1/lcc`.
 */
class SchemeStrategy : public BestRoute
{
  public:
    static const Name& getStrategyName();

    /// For NFD's registry.
    SchemeStrategy(::nfd::Forwarder& forwarder, const Name& name);

  private:
    /// Finds a scheme for each instance that the user has installed.
    static void FindHosts();

    bool m_hasHost = false;
};

} // namespace ns3::reelcache

#endif
