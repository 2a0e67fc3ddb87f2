// The first experiment of "Cache-Version Selection and Content Placement for Multi-Resolution Video Streaming
// in Information-Centric Networks". Its twin is examples/cavecop/topology1.json. It prints the result as
// JSON.
//
//                 root
//        cache1  cache2  cache3       Each has 30 viewers: 20 with one kind of screen, and 5 with each other
//        kind.

#include "ns3/core-module.h"
#include "ns3/ndnSIM-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/reelcache-module.h"

using namespace ns3;

namespace
{

ns3::ndn::AppHelper
VideoApp(const std::string& type, uint32_t scale)
{
    ns3::ndn::AppHelper app(type);
    app.SetAttribute("Videos", UintegerValue(20));
    app.SetAttribute("SegmentCount", UintegerValue(36000));
    app.SetAttribute("SegmentDuration", TimeValue(MilliSeconds(100)));
    app.SetAttribute("Bitrates", StringValue("1Mbps,2.5Mbps,5Mbps,8Mbps,16Mbps"));
    app.SetAttribute("ChunkSize", UintegerValue(8000));
    app.SetAttribute("Scale", UintegerValue(scale));
    return app;
}

PointToPointHelper
Link(uint64_t rate, const std::string& delay, const std::string& queue)
{
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(rate)));
    link.SetDeviceAttribute("Mtu", UintegerValue(9000));
    link.SetChannelAttribute("Delay", StringValue(delay));
    link.SetQueue("ns3::DropTailQueue<Packet>", "MaxSize", StringValue(queue));
    return link;
}

void
SetUnlessGiven(const std::string& option, const std::string& value)
{
    if (reelcache::Option(option).empty())
    {
        GlobalValue::Bind(option, StringValue(value));
    }
}

} // namespace

int
main(int argc, char* argv[])
{
    std::string scheme = "cave-cop";
    uint32_t warmup = 15;
    uint32_t duration = 45;
    uint32_t scale = 1;
    CommandLine commandLine;
    commandLine.AddValue("scheme", "cave-cop, cache-all-versions or greedy-version", scheme);
    commandLine.AddValue("warmup", "The seconds before measuring", warmup);
    commandLine.AddValue("duration", "The seconds in all", duration);
    commandLine.AddValue("scale", "How many packets one stands for", scale);
    // The paper counts each viewer's stream on a link, even where two watch the same moment.
    GlobalValue::Bind("ReelSet", StringValue("merge_requests=false"));
    commandLine.Parse(argc, argv);

    const std::string screens[] = {"phone", "laptop", "television"};
    NodeContainer root;
    root.Create(1);
    NodeContainer caches;
    caches.Create(3);
    std::vector<std::pair<std::string, NodeContainer>> groups;
    for (uint32_t cache = 0; cache < caches.GetN(); ++cache)
    {
        Link(25'000'000 / scale, "5ms", "200p").Install(root.Get(0), caches.Get(cache));
        for (uint32_t screen = 0; screen < 3; ++screen)
        {
            NodeContainer viewers;
            viewers.Create(screen == cache ? 20 : 5);
            groups.emplace_back(screens[screen], viewers);
            for (auto viewer = viewers.Begin(); viewer != viewers.End(); ++viewer)
            {
                Link(100'000'000 / scale, "1ms", "100p").Install(*viewer, caches.Get(cache));
            }
        }
    }

    ns3::ndn::StackHelper stack;
    stack.setCsSize(0);
    stack.InstallAll();
    // Three videos in all five versions. The scheme keeps an index only, so this costs no memory.
    reelcache::CacheHelper("lru", std::to_string(43'875'000'000 / scale) + "B").Install(caches);

    VideoApp("ns3::reelcache::VideoServer", scale).Install(root);
    for (const auto& group : groups)
    {
        auto viewer = VideoApp("ns3::reelcache::VideoViewer", scale);
        viewer.SetAttribute("Device", StringValue(group.first));
        viewer.SetAttribute("StartAt", StringValue("anywhere"));
        viewer.Install(group.second);
    }

    // The options do the rest. These are their values unless the command line or `reelcache compare` gives
    // others.
    SetUnlessGiven("ReelScheme", scheme);
    SetUnlessGiven("ReelSegments", "whole");
    SetUnlessGiven("ReelWarmup", std::to_string(warmup) + "s");
    SetUnlessGiven("ReelResult", "-");
    Simulator::Stop(Seconds(duration));
    Simulator::Run();
    Simulator::Destroy();
}
