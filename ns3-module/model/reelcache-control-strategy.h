#ifndef REELCACHE_CONTROL_STRATEGY_H
#define REELCACHE_CONTROL_STRATEGY_H

#include "reelcache-hosted-strategy.h"

namespace ns3::reelcache
{

/// Carries a scheme's control messages, and shows them to the library at each node on their way.
class ControlStrategy : public HostedStrategy<ControlStrategy, ControlHost>
{
  public:
    using HostedStrategy::HostedStrategy;

    static const Name& getStrategyName();
    static void Install(ControlHost& host, uint32_t index, Ptr<Node> node);

  private:
    void OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry) override;
    void OnData(const Data& data) override;
};

} // namespace ns3::reelcache

#endif
