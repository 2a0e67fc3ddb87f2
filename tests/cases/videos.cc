// A program with reelcache's video applications, of which it knows only the names. Its twin is videos.json.
//
//     server - core - edge1, edge2        Each edge has three viewers.
#include "ns3/core-module.h"
#include "ns3/ndnSIM-module.h"
#include "ns3/point-to-point-module.h"

using namespace ns3;

int
main(int argc, char* argv[])
{
    constexpr uint32_t scale = 10;
    std::string strategy = "best-route";
    double duration = 120, late = 0;
    CommandLine commandLine;
    commandLine.AddValue("strategy", "NFD's strategy for the videos", strategy);
    commandLine.AddValue("duration", "The seconds in all", duration);
    commandLine.AddValue("late", "The second at which the second edge's viewers start", late);
    commandLine.Parse(argc, argv);

    auto connect = [](Ptr<Node> a, Ptr<Node> b, uint64_t megabits, const char* delay) {
        PointToPointHelper link;
        link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(megabits * 1'000'000 / scale)));
        link.SetDeviceAttribute("Mtu", UintegerValue(9000));
        link.SetChannelAttribute("Delay", StringValue(delay));
        link.Install(a, b);
    };
    NodeContainer routers, viewers;
    routers.Create(4);
    viewers.Create(6);
    const char* names[] = {"server", "core", "edge1", "edge2"};
    for (uint32_t router = 0; router < routers.GetN(); ++router)
    {
        Names::Add(names[router], routers.Get(router));
    }
    connect(routers.Get(0), routers.Get(1), 40, "5ms");
    connect(routers.Get(1), routers.Get(2), 30, "2ms");
    connect(routers.Get(1), routers.Get(3), 30, "2ms");
    for (uint32_t viewer = 0; viewer < viewers.GetN(); ++viewer)
    {
        connect(viewers.Get(viewer), routers.Get(2 + viewer / 3), 100, "1ms");
    }
    ns3::ndn::StackHelper stack;
    stack.setCsSize(1);
    stack.Install(viewers);
    stack.Install(routers.Get(0));
    stack.setCsSize(1600);
    stack.Install(NodeContainer(routers.Get(1), routers.Get(2), routers.Get(3)));
    ns3::ndn::StrategyChoiceHelper::InstallAll("/video", "/localhost/nfd/strategy/" + strategy);

    auto application = [](const char* type) {
        ns3::ndn::AppHelper helper(type);
        helper.SetAttribute("Videos", UintegerValue(4));
        helper.SetAttribute("SegmentCount", UintegerValue(20));
        helper.SetAttribute("SegmentDuration", TimeValue(Seconds(1)));
        helper.SetAttribute("Bitrates", StringValue("1Mbps,2.5Mbps,5Mbps"));
        helper.SetAttribute("ChunkSize", UintegerValue(2000));
        helper.SetAttribute("Scale", UintegerValue(scale));
        return helper;
    };
    application("ns3::reelcache::VideoServer").Install(routers.Get(0));
    for (uint32_t viewer = 0; viewer < viewers.GetN(); ++viewer)
    {
        application("ns3::reelcache::VideoViewer")
            .Install(viewers.Get(viewer))
            .Start(Seconds(viewer < 3 ? 0 : late));
    }
    ns3::ndn::GlobalRoutingHelper routing;
    routing.InstallAll();
    routing.AddOrigins("/video", routers.Get(0));
    ns3::ndn::GlobalRoutingHelper::CalculateRoutes();

    Simulator::Stop(Seconds(duration));
    Simulator::Run();
    Simulator::Destroy();
}
