#include "reelcache-video-viewer.h"

#include "reelcache-video-link.h"
#include "reelcache-video-names.h"

#include "ns3/double.h"
#include "ns3/integer.h"
#include "ns3/ndnSIM/helper/ndn-fib-helper.hpp"

#include <iomanip>
#include <unordered_map>
#include <utility>

namespace ns3::reelcache
{

NS_OBJECT_ENSURE_REGISTERED(VideoViewer);
NS_OBJECT_ENSURE_REGISTERED(VideoServer);

namespace
{

/// Names a function that NFD keeps for a transport's subclasses.
struct LinkTypeSetter : ::nfd::face::Transport
{
    using Transport::setLinkType;
};

/// Tells a viewer when a Content Store answers one of its Interests, which the Data itself does not show.
class HitNotices
{
  public:
    void Note(const Interest& interest, std::weak_ptr<reelcache_Viewer> viewer, const reelcache_Chunk& chunk)
    {
        if (m_recent.size() >= GENERATION)
        {
            m_older = std::exchange(m_recent, {});
        }
        m_recent[NonceOf(interest)] = {std::move(viewer), chunk, KeyOf(interest.getName())};
    }

    void OnHit(const Interest& interest)
    {
        for (auto* generation : {&m_recent, &m_older})
        {
            const auto found = generation->find(NonceOf(interest));
            if (found == generation->end() || found->second.name != KeyOf(interest.getName()))
            {
                continue;
            }
            if (const auto viewer = found->second.viewer.lock())
            {
                Check(reelcache_viewer_on_hit(viewer.get(), found->second.chunk));
            }
            generation->erase(found);
        }
    }

  private:
    struct Sent
    {
        std::weak_ptr<reelcache_Viewer> viewer;
        reelcache_Chunk chunk;
        uint64_t name;
    };

    /// An Interest is forgotten only after so many later ones, by which time it has reached its source.
    static constexpr size_t GENERATION = 1 << 16;

    /// By nonce.
    std::unordered_map<uint32_t, Sent> m_recent;
    std::unordered_map<uint32_t, Sent> m_older;
};

/// Empty until a viewer of the current simulation has sent an Interest.
std::weak_ptr<HitNotices> g_hitNotices;

const bool g_watchesHits = WatchStacks([](Ptr<Node> node) {
    ForwarderOf(node)->afterCsHit.connect([](const Interest& interest, const Data&) {
        if (const auto notices = g_hitNotices.lock())
        {
            notices->OnHit(interest);
        }
    });
});

} // namespace

void
MarkSharedFaces(Ptr<Node> node)
{
    const auto stack = node->GetObject<ndn::L3Protocol>();
    for (uint32_t index = 0; stack && index < node->GetNDevices(); ++index)
    {
        const auto device = node->GetDevice(index);
        const auto face = stack->getFaceByNetDevice(device);
        // A face that the user has made ad hoc stays so.
        if (face && !device->IsPointToPoint() && face->getLinkType() == ::ndn::nfd::LINK_TYPE_POINT_TO_POINT)
        {
            (face->getTransport()->*&LinkTypeSetter::setLinkType)(::ndn::nfd::LINK_TYPE_MULTI_ACCESS);
        }
    }
}

TypeId
VideoViewer::GetTypeId()
{
    static TypeId type =
        AddCatalogAttributes(TypeId("ns3::reelcache::VideoViewer").SetParent<VideoClient>())
            .SetGroupName("Reelcache")
            .AddConstructor<VideoViewer>()
            .AddAttribute("Player", "With its options, as in festive:buffer=20s", StringValue("festive"),
                          MakeStringAccessor(&VideoViewer::m_player), MakeStringChecker())
            .AddAttribute("Device", "phone, laptop or television", StringValue("laptop"),
                          MakeStringAccessor(&VideoViewer::m_device), MakeStringChecker())
            .AddAttribute("Transport", "What the congestion window follows: delay or loss",
                          StringValue("delay"), MakeStringAccessor(&VideoViewer::m_transport),
                          MakeStringChecker())
            .AddAttribute("Video", "The one video to watch, from the start; -1 to go on drawing videos",
                          IntegerValue(-1), MakeIntegerAccessor(&VideoViewer::m_video),
                          MakeIntegerChecker<int64_t>(-1))
            .AddAttribute("Zipf", "The exponent of the videos' popularity", DoubleValue(1),
                          MakeDoubleAccessor(&VideoViewer::m_zipf), MakeDoubleChecker<double>())
            .AddAttribute("SessionGap", "The mean time between viewings' starts; 0 for one after another",
                          TimeValue(), MakeTimeAccessor(&VideoViewer::m_sessionGap), MakeTimeChecker())
            .AddAttribute(
                "Overlap",
                "With a SessionGap: whether a viewing starts as it arrives, or waits for the last to end",
                BooleanValue(true), MakeBooleanAccessor(&VideoViewer::m_mayOverlap), MakeBooleanChecker())
            .AddAttribute(
                "WatchTime",
                "How much a viewing plays before the viewer quits: 20s, 50%, or a distribution in JSON",
                StringValue(), MakeStringAccessor(&VideoViewer::m_watchTime), MakeStringChecker())
            .AddAttribute("Seeks", "The jumps within a video, in JSON", StringValue(),
                          MakeStringAccessor(&VideoViewer::m_seeks), MakeStringChecker())
            .AddAttribute("TargetLatency", "How far behind a live edge to play; 0 for two segments",
                          TimeValue(), MakeTimeAccessor(&VideoViewer::m_targetLatency), MakeTimeChecker())
            .AddAttribute("CatchUpSpeed", "The speed of live playback while it is further behind than that",
                          DoubleValue(1.1), MakeDoubleAccessor(&VideoViewer::m_catchUpSpeed),
                          MakeDoubleChecker<double>())
            .AddAttribute("MaxLatency", "The live latency beyond which the player skips ahead; 0 for never",
                          TimeValue(), MakeTimeAccessor(&VideoViewer::m_maxLatency), MakeTimeChecker())
            .AddAttribute("StartAt", "beginning or anywhere", StringValue("beginning"),
                          MakeStringAccessor(&VideoViewer::m_startAt), MakeStringChecker())
            .AddAttribute("Levels",
                          "For players that do not adapt: weights of the qualities wanted, as in 0,0,1",
                          StringValue(), MakeStringAccessor(&VideoViewer::m_levels), MakeStringChecker())
            .AddAttribute("AccessTrace",
                          "A bandwidth trace, or a folder of them, for the node's one link to follow",
                          StringValue(), MakeStringAccessor(&VideoViewer::m_accessTrace), MakeStringChecker())
            .AddAttribute("KeepWatching", "The chance of going on after each segment", DoubleValue(1),
                          MakeDoubleAccessor(&VideoViewer::m_keepWatching), MakeDoubleChecker<double>());
    return type;
}

VideoViewer::VideoViewer() : m_number(OfSimulation<Audience>()->made++), m_alarm([this] { Tell([] {}); })
{
}

template <typename Call>
void
VideoViewer::Tell(Call call)
{
    if (!m_viewer)
    {
        return;
    }
    reelcache::Check(reelcache_viewer_advance(m_viewer.get(), LibraryTime()));
    call();
    for (reelcache_Action action; action = Get(reelcache_viewer_next_action, m_viewer.get()),
                                  action.kind != REELCACHE_ACTION_KIND_NONE;)
    {
        CarryOut(action, m_prefix);
    }
    m_alarm.SetBy(Get(reelcache_viewer_next_wake, m_viewer.get()));
}

uint32_t
VideoViewer::GetNumber() const
{
    return m_number;
}

std::vector<std::string>
VideoViewer::DescribeHabits() const
{
    auto number = [](double value) { return (std::ostringstream() << std::setprecision(15) << value).str(); };
    std::vector<std::string> settings{"player=" + m_player, "device=" + m_device, "zipf=" + number(m_zipf),
                                      "start_at=" + m_startAt, "keep_watching=" + number(m_keepWatching)};
    if (!m_levels.empty())
    {
        settings.push_back("levels=[" + m_levels + "]");
    }
    auto add = [&](const std::string& key, bool isSet, const std::string& value) {
        if (isSet)
        {
            settings.push_back(key + "=" + value);
        }
    };
    add("access_trace", !m_accessTrace.empty(), m_accessTrace);
    add("session_gap", !m_sessionGap.IsZero(), TextOf(m_sessionGap));
    add("overlap", !m_mayOverlap, "false");
    add("watch_time", !m_watchTime.empty(), m_watchTime);
    add("seeks", !m_seeks.empty(), m_seeks);
    add("live.target_latency", !m_targetLatency.IsZero(), TextOf(m_targetLatency));
    add("live.max_latency", !m_maxLatency.IsZero(), TextOf(m_maxLatency));
    add("live.catch_up_speed", true, number(m_catchUpSpeed));
    return settings;
}

std::pair<double, double>
VideoViewer::GetSpan() const
{
    return {m_startTime.GetSeconds(),
            m_stopTime.IsZero() ? std::numeric_limits<double>::infinity() : m_stopTime.GetSeconds()};
}

bool
VideoViewer::HasOneVideo() const
{
    return m_video >= 0;
}

bool
VideoViewer::HasUsualTransport() const
{
    return m_transport == "delay";
}

void
VideoViewer::Join(VideoHost& host, uint32_t index)
{
    m_host = &host;
    m_index = index;
}

void
VideoViewer::StartApplication()
{
    WithCatalog::StartApplication();
    // ndnSIM's helpers start applications while the scenario is still setting attributes and routes.
    Simulator::Schedule(TimeStep(1), &VideoViewer::Begin, this);
}

void
VideoViewer::Begin()
{
    if (m_host || !m_active)
    {
        return;
    }
    auto settings = DescribeCatalog();
    for (auto& habit : DescribeHabits())
    {
        settings.push_back(std::move(habit));
    }
    settings.push_back("transport=" + m_transport);
    if (m_video >= 0)
    {
        settings.push_back("video=" + std::to_string(m_video));
    }
    if (std::string warmup = Option("ReelWarmup"); !warmup.empty())
    {
        settings.push_back("warmup=" + warmup);
    }
    m_viewer = Open(settings, m_number);
    if (!Option("ReelDetail").empty())
    {
        reelcache::Check(reelcache_viewer_keep_detail(m_viewer.get(), GetNode()->GetId()));
    }
    if (!m_accessTrace.empty())
    {
        auto device = GetNode()->GetNDevices() == 1
                          ? DynamicCast<PointToPointNetDevice>(GetNode()->GetDevice(0))
                          : nullptr;
        if (!device)
        {
            Refuse("the viewer on node " + std::to_string(GetNode()->GetId()) +
                   " has an AccessTrace, so its node needs one point-to-point link and no other");
        }
        PaceLink(device, [viewer = m_viewer](uint32_t bytes) {
            return Get(reelcache_viewer_pace, viewer.get(), LibraryTime(), bytes);
        });
    }
    auto& started = OfSimulation<Audience>()->started;
    if (started.empty())
    {
        PrintWarnings(Get(reelcache_viewer_warnings, m_viewer.get()));
    }
    started.push_back(m_viewer);
    Tell([&] { reelcache::Check(reelcache_viewer_set_present(m_viewer.get(), true)); });
}

void
VideoViewer::StopApplication()
{
    Tell([&] { reelcache::Check(reelcache_viewer_set_present(m_viewer.get(), false)); });
    App::StopApplication();
}

void
VideoViewer::Send(std::shared_ptr<const Interest> interest)
{
    if (auto chunk = m_viewer ? ParseChunk(interest->getName(), m_prefix) : Optional<reelcache_Chunk>())
    {
        const auto notices = OfSimulation<HitNotices>();
        notices->Note(*interest, m_viewer, *chunk);
        g_hitNotices = notices;
    }
    VideoClient::Send(std::move(interest));
}

void
VideoViewer::OnData(std::shared_ptr<const Data> data)
{
    VideoClient::OnData(data);
    if (auto chunk = ParseChunk(data->getName(), m_prefix))
    {
        Tell([&] {
            reelcache::Check(reelcache_viewer_on_data(m_viewer.get(), *chunk, data->getContent().value_size(),
                                                      HopsOf(*data), data->getCongestionMark() > 0));
        });
    }
}

void
VideoViewer::OnNack(std::shared_ptr<const ::ndn::lp::Nack> nack)
{
    VideoClient::OnNack(nack);
    if (auto chunk = ParseChunk(nack->getInterest().getName(), m_prefix))
    {
        Tell([&] { reelcache::Check(reelcache_viewer_on_nack(m_viewer.get(), *chunk)); });
    }
}

std::string
VideoViewer::Finish()
{
    if (!m_viewer)
    {
        Refuse("a viewer that has not run by itself has no figures of its own");
    }
    Tell([] {});
    return Get(reelcache_viewer_finish, m_viewer.get());
}

TypeId
VideoServer::GetTypeId()
{
    static TypeId type = AddCatalogAttributes(TypeId("ns3::reelcache::VideoServer").SetParent<ndn::App>())
                             .SetGroupName("Reelcache")
                             .AddConstructor<VideoServer>();
    return type;
}

void
VideoServer::StartApplication()
{
    WithCatalog::StartApplication();
    ndn::FibHelper::AddRoute(GetNode(), m_prefix, m_face, 0);
}

void
VideoServer::OnInterest(std::shared_ptr<const Interest> interest)
{
    App::OnInterest(interest);
    auto chunk = ParseChunk(interest->getName(), m_prefix);
    if (!m_active || !chunk)
    {
        return;
    }
    if (!m_catalog)
    {
        m_catalog = Open(DescribeCatalog(), 0);
    }
    uint32_t payload = Get(reelcache_viewer_payload, m_catalog.get(), *chunk);
    if (payload == 0)
    {
        Refuse("the server on node " + std::to_string(GetNode()->GetId()) + " is asked for " +
               interest->getName().toUri() +
               ", which its catalogue lacks; give the viewers and the server the same catalogue, chunk size "
               "and scale");
    }
    // An Interest for a live segment stays pending, in every PIT on its way, until the segment is produced.
    const Time wait =
        NotBefore(Get(reelcache_viewer_produced_at, m_catalog.get(), *chunk)) - Simulator::Now();
    if (wait.IsStrictlyPositive())
    {
        Simulator::Schedule(wait, &VideoServer::Answer, this, interest->getName(), payload);
    }
    else
    {
        Answer(interest->getName(), payload);
    }
}

void
VideoServer::Answer(const Name& name, uint32_t payload)
{
    if (m_active)
    {
        auto data = MakeData(name, ::ndn::Buffer(payload));
        m_transmittedDatas(data, this, m_face);
        m_appLink->onReceiveData(*data);
    }
}

} // namespace ns3::reelcache
