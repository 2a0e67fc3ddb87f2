// The 16-router experiment of Li, Oteafy, Fayed and Hassanein, "Quality of Experience from Cache
// Hierarchies". Its twin is examples/ripple/small.json. It prints the result as JSON.
//
//     server -- core1 -- core2 -- core3 -- core4       Each of these has one edge router on it, and another
//                                                      behind one more router. Each edge has four viewers.

#include "ns3/core-module.h"
#include "ns3/ndnSIM-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/reelcache-module.h"

#include <cmath>
#include <iostream>

using namespace ns3;

namespace
{

constexpr uint32_t VIDEOS = 25;
constexpr uint32_t SEGMENTS = 25;
constexpr uint32_t CHUNK_BYTES = 8000;
constexpr double SEGMENT_SECONDS = 4;
constexpr double BITRATES[] = {1e6, 2.5e6, 5e6, 8e6};
constexpr const char* LADDER = "1Mbps,2.5Mbps,5Mbps,8Mbps";

double
PacketsOfCatalog(uint32_t scale)
{
    double packets = 0;
    for (double bitrate : BITRATES)
    {
        packets += VIDEOS * SEGMENTS * std::ceil(bitrate * SEGMENT_SECONDS / 8 / CHUNK_BYTES / scale);
    }
    return packets;
}

ns3::ndn::AppHelper
VideoApp(const std::string& type, uint32_t scale)
{
    ns3::ndn::AppHelper app(type);
    app.SetPrefix("/video");
    app.SetAttribute("Videos", UintegerValue(VIDEOS));
    app.SetAttribute("SegmentCount", UintegerValue(SEGMENTS));
    app.SetAttribute("SegmentDuration", TimeValue(Seconds(SEGMENT_SECONDS)));
    app.SetAttribute("Bitrates", StringValue(LADDER));
    app.SetAttribute("ChunkSize", UintegerValue(CHUNK_BYTES));
    app.SetAttribute("Scale", UintegerValue(scale));
    return app;
}

} // namespace

int
main(int argc, char* argv[])
{
    std::string scheme = "ripple-finder";
    std::string fill = "passing";
    uint32_t warmup = 1000;
    uint32_t duration = 1500;
    uint32_t scale = 4;
    double cacheShare = 0.2;
    double zipf = 1.2;
    CommandLine commandLine;
    commandLine.AddValue("scheme", "Such as ripple-finder, ripple-classic, lru, lfu or probcache", scheme);
    commandLine.AddValue("fill", "How a cache gets its planned segments: passing or fetch", fill);
    commandLine.AddValue("warmup", "The seconds before measuring; the paper has 40000", warmup);
    commandLine.AddValue("duration", "The seconds in all; the paper has 50000", duration);
    commandLine.AddValue("scale", "How many packets one stands for", scale);
    commandLine.AddValue("cacheShare", "The share of the catalogue that the routers hold together",
                         cacheShare);
    commandLine.AddValue("zipf", "The exponent of the videos' popularity", zipf);
    commandLine.Parse(argc, argv);
    if (reelcache::Option("ReelWarmup").empty())
    {
        GlobalValue::Bind("ReelWarmup", StringValue(std::to_string(warmup) + "s"));
    }

    NodeContainer server;
    server.Create(1);
    NodeContainer cores;
    cores.Create(8);
    NodeContainer edges;
    edges.Create(8);
    NodeContainer viewers;
    viewers.Create(32);
    NodeContainer routers(cores, edges);
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", DataRateValue(DataRate(20'000'000 / scale)));
    link.SetDeviceAttribute("Mtu", UintegerValue(9000));
    link.SetChannelAttribute("Delay", StringValue("1ms"));
    for (uint32_t spine = 0; spine < 4; ++spine)
    {
        link.Install(cores.Get(spine), spine == 0 ? server.Get(0) : cores.Get(spine - 1));
        link.Install(edges.Get(2 * spine), cores.Get(spine));
        link.Install(cores.Get(4 + spine), cores.Get(spine));
        link.Install(edges.Get(2 * spine + 1), cores.Get(4 + spine));
    }
    for (uint32_t viewer = 0; viewer < viewers.GetN(); ++viewer)
    {
        link.Install(viewers.Get(viewer), edges.Get(viewer / 4));
    }

    ns3::ndn::StackHelper stack;
    stack.setCsSize(std::llround(cacheShare * PacketsOfCatalog(scale) / routers.GetN()));
    stack.Install(routers);
    stack.setCsSize(0);
    stack.Install(NodeContainer(server, viewers));
    ns3::ndn::GlobalRoutingHelper routing;
    routing.InstallAll();
    routing.AddOrigins("/video", server);
    ns3::ndn::GlobalRoutingHelper::CalculateRoutes();

    // As in the paper: four plans in the warm-up, from all the requests so far, and nothing else in the
    // caches.
    reelcache::SchemeHelper(scheme)
        .SetPattern("/video/{video}/{segment}/{level}", LADDER)
        .Set("period", std::to_string(std::max(warmup / 4.0, 1.0)) + "s")
        .Set("fill", fill)
        .Set("spare", "none")
        .Set("half_life", "none")
        .Install(routers);
    auto meter = reelcache::RunMeter::InstallAll();

    VideoApp("ns3::reelcache::VideoServer", scale).Install(server);
    auto viewer = VideoApp("ns3::reelcache::VideoViewer", scale);
    viewer.SetAttribute("Player",
                        StringValue("festive:window=5:drop_threshold=0.8:combine_weight=8:buffer=20s"));
    viewer.SetAttribute("Zipf", DoubleValue(zipf));
    viewer.SetAttribute("SessionGap", TimeValue(Seconds(300)));
    viewer.SetAttribute("KeepWatching", DoubleValue(0.98));
    viewer.Install(viewers);

    reelcache::TimerSweeper::Install();
    Simulator::Stop(Seconds(duration));
    Simulator::Run();
    std::cout << meter->GetResult() << std::endl;
    Simulator::Destroy();
}
