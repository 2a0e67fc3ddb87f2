#ifndef REELCACHE_SCHEME_STRATEGY_H
#define REELCACHE_SCHEME_STRATEGY_H

#include "reelcache-scheme-host.h"

namespace ns3::reelcache
{

/**
 * Sends Interests where a scheme's source selection or multipath says, and leaves all others to the strategy
 * that the scenario had chosen.
 *
 * StrategyChoiceHelper installs it as `/localhost/nfd/strategy/reelcache`, over best-route. On a node with no
 * scheme yet it brings `lru+nearest`, or the one that its name gives:
 * `/localhost/nfd/strategy/reelcache/v=1/lcc`.
 */
class SchemeStrategy : public OuterStrategy
{
  public:
    static const Name& getStrategyName();

    /// Puts itself around each of a node's strategies for content.
    static void Wrap(SchemeHost& host, Ptr<Node> node);

    /// For NFD's registry.
    SchemeStrategy(::nfd::Forwarder& forwarder, const Name& name);

    SchemeStrategy(::nfd::Forwarder& forwarder, std::unique_ptr<Strategy> inner);

    /// Steers the Interest of a face that was held.
    void Resume(::nfd::FaceId ingress, const PitEntry& entry);

  private:
    /// Finds a scheme for each instance that the user has installed.
    static void FindHosts();

    void OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry) override;
    bool OnNack(Face& upstream, const PitEntry& entry) override;
    void CarryOut(const reelcache_Steering& steering, const Interest& interest, Face& ingress,
                  const PitEntry& entry);

    SchemeHost* m_host = nullptr;
    uint32_t m_node = 0;
};

} // namespace ns3::reelcache

#endif
