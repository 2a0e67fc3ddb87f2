#ifndef REELCACHE_HOSTED_STRATEGY_H
#define REELCACHE_HOSTED_STRATEGY_H

#include "reelcache-video-host.h"

namespace ns3::reelcache
{

/// A strategy that speaks for one node of a host. NFD's registry makes it, without arguments.
template <typename Derived, typename Host = VideoHost>
class HostedStrategy : public StrategyBase
{
  public:
    using StrategyBase::StrategyBase;

  protected:
    static Derived& InstallAt(Host& host, uint32_t index, ::nfd::Forwarder& forwarder, const Name& prefix)
    {
        if (!canCreate(Derived::getStrategyName()))
        {
            registerType<Derived>();
        }
        auto& choice = forwarder.getStrategyChoice();
        choice.insert(prefix, Derived::getStrategyName());
        auto& strategy = dynamic_cast<Derived&>(choice.findEffectiveStrategy(prefix));
        strategy.m_host = &host;
        strategy.m_index = index;
        return strategy;
    }

    Host* m_host = nullptr;
    /// The engine's number for this node.
    uint32_t m_index = 0;
};

} // namespace ns3::reelcache

#endif
