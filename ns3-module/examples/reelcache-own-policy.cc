// An ordinary ndnSIM scenario in which one router runs a policy written here, in C++.
//
//     consumer -- router -- producer

#include "ns3/core-module.h"
#include "ns3/ndnSIM-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/reelcache-module.h"

#include <list>

using namespace ns3;

namespace
{

/// A hit moves an item one place up the list, a new item starts at the bottom, and the bottom leaves.
void
RegisterClimb()
{
    using Keys = std::list<uint64_t>;
    reelcache_EvictionCallbacks climb{};
    climb.create = [](void*, uint64_t, uint64_t) -> void* { return new Keys; };
    climb.destroy = [](void* keys) { delete static_cast<Keys*>(keys); };
    climb.insert = [](void* keys, uint64_t key, uint64_t) { static_cast<Keys*>(keys)->push_back(key); };
    climb.remove = [](void* keys, uint64_t key) { static_cast<Keys*>(keys)->remove(key); };
    climb.hit = [](void* state, uint64_t key) {
        auto& keys = *static_cast<Keys*>(state);
        auto place = std::find(keys.begin(), keys.end(), key);
        if (place != keys.begin())
        {
            std::iter_swap(place, std::prev(place));
        }
    };
    climb.evict = [](void* state) {
        auto& keys = *static_cast<Keys*>(state);
        uint64_t bottom = keys.back();
        keys.pop_back();
        return bottom;
    };
    reelcache::Check(reelcache_register_eviction("climb", "a hit moves an item up one place", &climb));
}

} // namespace

int
main(int argc, char* argv[])
{
    std::string policy = "climb";
    CommandLine commandLine;
    commandLine.AddValue("policy", "The router's policy", policy);
    commandLine.Parse(argc, argv);
    RegisterClimb();

    NodeContainer nodes;
    nodes.Create(3);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("100Mbps"));
    link.Install(nodes.Get(0), nodes.Get(1));
    link.Install(nodes.Get(1), nodes.Get(2));

    ns3::ndn::StackHelper stack;
    stack.setCsSize(0);
    stack.SetDefaultRoutes(true);
    stack.InstallAll();

    reelcache::CacheHelper(policy, "20").Install(nodes.Get(1));
    reelcache::CacheTracer::Install(nodes.Get(1), "-", Seconds(10));

    ns3::ndn::AppHelper consumer("ns3::ndn::ConsumerZipfMandelbrot");
    consumer.SetPrefix("/video");
    consumer.SetAttribute("Frequency", StringValue("100"));
    consumer.SetAttribute("NumberOfContents", StringValue("200"));
    consumer.Install(nodes.Get(0));
    ns3::ndn::AppHelper producer("ns3::ndn::Producer");
    producer.SetPrefix("/video");
    producer.Install(nodes.Get(2));

    Simulator::Stop(Seconds(30));
    Simulator::Run();
    Simulator::Destroy();
}
