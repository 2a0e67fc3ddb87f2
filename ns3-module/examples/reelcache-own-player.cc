// A video player of your own that takes a scheme's advice on the version. Four such players share a link to
// the server. Left to themselves they ask for the top version, which that link cannot carry:
//
//     reelcache-own-player --ReelScheme=lru
//     reelcache-own-player --ReelScheme=cave-cop
//
// It prints the mean bitrate, and the share of the time that the players stall, in the run's second half.

#include "ns3/core-module.h"
#include "ns3/ndnSIM-module.h"
#include "ns3/network-module.h"
#include "ns3/point-to-point-module.h"
#include "ns3/reelcache-module.h"

namespace ns3
{
namespace
{

constexpr uint32_t KBPS[] = {200, 400, 800};
constexpr int TOP_LEVEL = 2;
constexpr uint32_t SEGMENTS = 6;
constexpr uint32_t PAYLOAD = 1250;
constexpr uint32_t WINDOW = 8;

struct Tally
{
    Time from;
    double segments = 0;
    double kbps = 0;
    Time stalled;
} g_tally;

/// Plays one video again and again. Segments last a second and are numbered from 1.
class Player : public ndn::App
{
  public:
    explicit Player(std::string video) : m_video(std::move(video))
    {
    }

  private:
    void StartApplication() override
    {
        App::StartApplication();
        m_playsUntil = Now();
        m_viewing = std::make_unique<reelcache::Viewing>(GetNode(), m_video, "television");
        BeginSegment();
    }

    void BeginSegment()
    {
        m_segment = m_segment % SEGMENTS + 1;
        m_level = m_viewing->Choose(TOP_LEVEL, Max(m_playsUntil - Now(), Time()));
        if (m_level == reelcache::Viewing::SKIP)
        {
            return EndSegment(0);
        }
        m_packets = KBPS[m_level] * 125 / PAYLOAD;
        m_asked = m_received = 0;
        while (m_asked < WINDOW)
        {
            Ask();
        }
    }

    void Ask()
    {
        ndn::Name name("/video");
        name.append(m_video).appendNumber(m_level).appendNumber(m_segment).appendNumber(m_asked++);
        auto interest = std::make_shared<ndn::Interest>(name);
        interest->setCanBePrefix(false);
        interest->setNonce(m_nonces->GetInteger(0, UINT32_MAX - 1));
        m_transmittedInterests(interest, this, m_face);
        m_appLink->onReceiveInterest(*interest);
    }

    void OnData(std::shared_ptr<const ndn::Data> data) override
    {
        App::OnData(data);
        if (++m_received == m_packets)
        {
            EndSegment(KBPS[m_level]);
        }
        else if (m_asked < m_packets)
        {
            Ask();
        }
    }

    /// The next segment is asked for when three seconds or less are buffered.
    void EndSegment(double kbps)
    {
        if (Now() >= g_tally.from)
        {
            g_tally.segments += 1;
            g_tally.kbps += kbps;
            g_tally.stalled += Max(Now() - m_playsUntil, Time());
        }
        m_playsUntil = Max(m_playsUntil, Now()) + Seconds(1);
        Simulator::Schedule(Max(m_playsUntil - Now() - Seconds(3), Time()), &Player::BeginSegment, this);
    }

    std::string m_video;
    std::unique_ptr<reelcache::Viewing> m_viewing;
    Ptr<UniformRandomVariable> m_nonces = CreateObject<UniformRandomVariable>();
    Time m_playsUntil;
    int m_level = 0;
    uint32_t m_segment = 0;
    uint32_t m_packets = 0;
    uint32_t m_asked = 0;
    uint32_t m_received = 0;
};

} // namespace

int
main(int argc, char* argv[])
{
    uint32_t cachePackets = 1;
    Time duration = Seconds(120);
    CommandLine options;
    options.AddValue("cachePackets", "The size of the router's Content Store", cachePackets);
    options.AddValue("duration", "The length of the run", duration);
    options.Parse(argc, argv);

    const std::vector<std::string> videos{"bunny", "sintel", "steel", "spring"};
    Ptr<Node> server = CreateObject<Node>(), router = CreateObject<Node>();
    NodeContainer viewers;
    viewers.Create(videos.size());
    PointToPointHelper link;
    link.SetChannelAttribute("Delay", StringValue("5ms"));
    link.SetDeviceAttribute("DataRate", StringValue("2Mbps"));
    link.Install(router, server);
    link.SetDeviceAttribute("DataRate", StringValue("10Mbps"));
    std::for_each(viewers.Begin(), viewers.End(), [&](Ptr<Node> viewer) { link.Install(viewer, router); });

    ndn::StackHelper stack;
    stack.setCsSize(cachePackets);
    stack.Install(router);
    stack.setCsSize(1);
    stack.Install(NodeContainer(NodeContainer(server), viewers));
    ndn::FibHelper::AddRoute(router, "/video", server, 1);
    ndn::AppHelper producer("ns3::ndn::Producer");
    producer.SetPrefix("/video");
    producer.SetAttribute("PayloadSize", UintegerValue(PAYLOAD));
    producer.Install(server);

    reelcache::SchemeHelper scheme("cave-cop");
    scheme.SetPattern("/video/{video}/{level}/{segment}", "200kbps,400kbps,800kbps")
        .SetSegmentDuration(Seconds(1));
    for (size_t index = 0; index < videos.size(); ++index)
    {
        scheme.AddVideo(videos[index], SEGMENTS, 1);
        ndn::FibHelper::AddRoute(viewers.Get(index), "/video", router, 1);
        auto player = CreateObject<Player>(videos[index]);
        player->SetStartTime(MilliSeconds(100 + 230 * index));
        viewers.Get(index)->AddApplication(player);
    }
    scheme.InstallAll();

    g_tally.from = Seconds(duration.GetSeconds() / 2);
    Simulator::Stop(duration);
    Simulator::Run();
    std::cout << "{\"bitrate_kbps\": " << g_tally.kbps / g_tally.segments << ", \"stalled_ratio\": "
              << g_tally.stalled.GetSeconds() / (g_tally.from.GetSeconds() * videos.size()) << "}\n";
    Simulator::Destroy();
    return 0;
}

} // namespace ns3

int
main(int argc, char* argv[])
{
    return ns3::main(argc, argv);
}
