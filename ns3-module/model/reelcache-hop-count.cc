// A fault of ndnSIM's, mended from outside for any program that is linked with the module: NFD stores Data
// with the count of hops that it arrived with, and would count on from there.

#include "reelcache-compat.h"
#include "reelcache-simulation.h"

#include "ns3/boolean.h"

namespace ns3::reelcache
{

namespace
{

GlobalValue g_mendHopCount("ReelMendHopCount",
                           "Count a cached packet's hops from the cache, not from its producer",
                           BooleanValue(true), MakeBooleanChecker());

const bool g_mendsHopCount = WatchStacks([](Ptr<Node> node) {
    ForwarderOf(node)->afterCsHit.connect([](const Interest&, const Data& data) {
        if (IsOn(g_mendHopCount))
        {
            data.removeTag<::ndn::lp::HopCountTag>();
        }
    });
});

} // namespace

} // namespace ns3::reelcache
