// An ordinary ndnSIM scenario that knows nothing of reelcache: a grid of routers with a producer at one
// corner, and a consumer with Zipf demand on a node of its own at each of the others.
//
//     ./waf --run "reelcache-zipf-mesh --ReelScheme=usher --ReelResult=-"

#include "ns3/core-module.h"
#include "ns3/ndnSIM-module.h"
#include "ns3/point-to-point-module.h"

using namespace ns3;

int
main(int argc, char* argv[])
{
    uint32_t side = 4;
    uint32_t names = 2000;
    uint32_t cacheSize = 50;
    double rate = 20;
    Time duration = Seconds(30);
    CommandLine commandLine;
    commandLine.AddValue("side", "The routers along each side of the grid", side);
    commandLine.AddValue("names", "The names that consumers choose from; with 0, none is asked for twice",
                         names);
    commandLine.AddValue("cacheSize", "The packets that each router holds", cacheSize);
    commandLine.AddValue("rate", "Each consumer's Interests a second", rate);
    commandLine.AddValue("duration", "The simulated time", duration);
    commandLine.Parse(argc, argv);

    NodeContainer routers;
    routers.Create(side * side);
    NodeContainer hosts;
    hosts.Create(routers.GetN());
    PointToPointHelper link;
    link.SetDeviceAttribute("DataRate", StringValue("100Mbps"));
    link.SetChannelAttribute("Delay", StringValue("2ms"));
    for (uint32_t router = 0; router < routers.GetN(); ++router)
    {
        link.Install(routers.Get(router), hosts.Get(router));
        if (router % side > 0)
        {
            link.Install(routers.Get(router), routers.Get(router - 1));
        }
        if (router >= side)
        {
            link.Install(routers.Get(router), routers.Get(router - side));
        }
    }

    ns3::ndn::StackHelper stack;
    stack.setCsSize(cacheSize);
    stack.Install(routers);
    stack.setCsSize(1);
    stack.Install(hosts);
    ns3::ndn::GlobalRoutingHelper routing;
    routing.InstallAll();
    routing.AddOrigins("/content", hosts.Get(0));
    ns3::ndn::GlobalRoutingHelper::CalculateRoutes();

    ns3::ndn::AppHelper producer("ns3::ndn::Producer");
    producer.SetPrefix("/content");
    producer.Install(hosts.Get(0));
    for (uint32_t host = 1; host < hosts.GetN(); ++host)
    {
        ns3::ndn::AppHelper consumer(names > 0 ? "ns3::ndn::ConsumerZipfMandelbrot"
                                               : "ns3::ndn::ConsumerCbr");
        consumer.SetPrefix(names > 0 ? "/content" : "/content/" + std::to_string(host));
        consumer.SetAttribute("Frequency", DoubleValue(rate));
        consumer.SetAttribute("Randomize", StringValue("exponential"));
        if (names > 0)
        {
            consumer.SetAttribute("NumberOfContents", UintegerValue(names));
        }
        consumer.Install(hosts.Get(host));
    }

    Simulator::Stop(duration);
    Simulator::Run();
    Simulator::Destroy();
}
