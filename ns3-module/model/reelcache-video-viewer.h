// The video viewer and server as ordinary applications, for ndn::AppHelper.

#ifndef REELCACHE_VIDEO_VIEWER_H
#define REELCACHE_VIDEO_VIEWER_H

#include "reelcache-simulation.h"
#include "reelcache-status.h"
#include "reelcache-video-host.h"

#include "ns3/boolean.h"
#include "ns3/string.h"
#include "ns3/uinteger.h"

namespace ns3::reelcache
{

/// ndnSIM marks CSMA and Wi-Fi faces point-to-point. This marks those of a node multi-access, so that it
/// neither sends a Nack for an Interest that it has only overheard, nor heeds such a Nack from another node.
void MarkSharedFaces(Ptr<Node> node);

/// An application with the attributes that say what the videos are. Viewers and servers must agree on them.
template <typename Base>
class WithCatalog : public Base
{
  public:
    /// As `KEY=VALUE`, in the keys of a scenario file's `catalog` and `packets`.
    std::vector<std::string> DescribeCatalog() const
    {
        std::vector<std::string> settings{"chunk=" + std::to_string(m_chunkSize) + "B",
                                          "scale=" + std::to_string(m_scale)};
        auto add = [&](const std::string& key, bool isSet, const std::string& value,
                       const std::string& usual) {
            if (isSet || (m_file.empty() && !usual.empty()))
            {
                settings.push_back(key + "=" + (isSet ? value : usual));
            }
        };
        add("file", !m_file.empty(), m_file, "");
        add("videos", m_videos > 0, std::to_string(m_videos), "25");
        add("segments", m_segmentCount > 0, std::to_string(m_segmentCount), "25");
        add("segment_duration", !m_duration.IsZero(), TextOf(m_duration), "4s");
        add("bitrates", !m_bitrates.empty(), m_bitrates, "1Mbps,2.5Mbps,5Mbps,8Mbps");
        add("coding", !m_coding.empty(), m_coding, "");
        add("live", m_isLive, "true", "");
        return settings;
    }

    const Name& GetPrefix() const
    {
        return m_prefix;
    }

  protected:
    static std::string TextOf(Time time)
    {
        return std::to_string(time.GetMicroSeconds()) + "us";
    }

    static TypeId AddCatalogAttributes(TypeId type)
    {
        using Self = WithCatalog;
        return type
            .AddAttribute("Prefix", "The names are PREFIX/VIDEO/SEGMENT/LEVEL/CHUNK", StringValue("/video"),
                          ndn::MakeNameAccessor(&Self::m_prefix), ndn::MakeNameChecker())
            .AddAttribute("Catalog", "A DASH manifest, Sabre's movie or a table of sizes", StringValue(),
                          MakeStringAccessor(&Self::m_file), MakeStringChecker())
            .AddAttribute("Videos", "How many there are; 0 for 25, or for what Catalog has", UintegerValue(0),
                          MakeUintegerAccessor(&Self::m_videos), MakeUintegerChecker<uint32_t>())
            .AddAttribute("SegmentCount", "In each video; 0 for 25, or for what Catalog has",
                          UintegerValue(0), MakeUintegerAccessor(&Self::m_segmentCount),
                          MakeUintegerChecker<uint32_t>())
            .AddAttribute("SegmentDuration", "0 for 4 s, or for what Catalog has", TimeValue(),
                          MakeTimeAccessor(&Self::m_duration), MakeTimeChecker())
            .AddAttribute("Bitrates",
                          "From the lowest up; empty for 1Mbps,2.5Mbps,5Mbps,8Mbps, or for what Catalog has",
                          StringValue(), MakeStringAccessor(&Self::m_bitrates), MakeStringChecker())
            .AddAttribute("Coding", "versions or layers; empty for versions, or for what Catalog has",
                          StringValue(), MakeStringAccessor(&Self::m_coding), MakeStringChecker())
            .AddAttribute("Live", "Whether each video is a channel that produces segments from time zero",
                          BooleanValue(false), MakeBooleanAccessor(&Self::m_isLive), MakeBooleanChecker())
            .AddAttribute(
                "MarkSharedFaces", "Whether the node's CSMA and Wi-Fi faces are marked multi-access",
                BooleanValue(true), MakeBooleanAccessor(&Self::m_marksSharedFaces), MakeBooleanChecker())
            .AddAttribute("ChunkSize", "The payload of a Data packet, in bytes", UintegerValue(1400),
                          MakeUintegerAccessor(&Self::m_chunkSize), MakeUintegerChecker<uint32_t>())
            .AddAttribute("Scale", "How many packets one stands for; divide the links' rates by it",
                          UintegerValue(1), MakeUintegerAccessor(&Self::m_scale),
                          MakeUintegerChecker<uint32_t>());
    }

    void StartApplication() override
    {
        Base::StartApplication();
        if (m_marksSharedFaces)
        {
            MarkSharedFaces(this->GetNode());
        }
    }

    /// The library's viewer for these settings.
    static std::shared_ptr<reelcache_Viewer> Open(const std::vector<std::string>& settings, uint32_t number)
    {
        const auto pointers = Pointers(settings);
        return {Get(reelcache_viewer_new, pointers.data(), pointers.size(), RunSeed(), number),
                reelcache_viewer_free};
    }

    Name m_prefix;

  private:
    std::string m_file;
    uint32_t m_videos = 0;
    uint32_t m_segmentCount = 0;
    Time m_duration;
    std::string m_bitrates;
    std::string m_coding;
    bool m_isLive = false;
    bool m_marksSharedFaces = true;
    uint32_t m_chunkSize = 0;
    uint32_t m_scale = 0;
};

/// The viewers of one simulation.
struct Audience
{
    uint32_t made = 0;
    /// Those that have started by themselves.
    std::vector<std::shared_ptr<reelcache_Viewer>> started;
    /// The run on whole segments, if there is one.
    Ptr<VideoHost> host;
};

/// Watches videos over any faces, strategies and stores. It has VideoClient's trace sources.
class VideoViewer : public WithCatalog<VideoClient>
{
  public:
    static TypeId GetTypeId();

    VideoViewer();

    void OnData(std::shared_ptr<const Data> data) override;
    void OnNack(std::shared_ptr<const ::ndn::lp::Nack> nack) override;

    /// Ends the watching, and gives this viewer's quality figures as a JSON object.
    std::string Finish();

    // The rest is for runs on whole segments.

    /// Its place among the simulation's viewers, in the order in which they were made.
    uint32_t GetNumber() const;

    /// As `KEY=VALUE`, in the keys of a scenario file's `viewers`.
    std::vector<std::string> DescribeHabits() const;

    /// When it starts and stops, in seconds. The second is infinite if it never stops.
    std::pair<double, double> GetSpan() const;

    /// Whether it watches one given video, which no scenario can express.
    bool HasOneVideo() const;

    /// Whether its window follows the delay, as a scenario's does.
    bool HasUsualTransport() const;

    /// From now on it is this node of the host's run.
    void Join(VideoHost& host, uint32_t index);

  private:
    void StartApplication() override;
    void StopApplication() override;
    void Send(std::shared_ptr<const Interest> interest) override;
    void Begin();

    /// Brings the library's clock up to date, makes the call, and does what it then asks.
    template <typename Call>
    void Tell(Call call);

    std::string m_player;
    std::string m_device;
    std::string m_transport;
    std::string m_startAt;
    std::string m_levels;
    std::string m_accessTrace;
    std::string m_watchTime;
    std::string m_seeks;
    bool m_mayOverlap = true;
    Time m_targetLatency;
    Time m_maxLatency;
    double m_catchUpSpeed = 0;
    int64_t m_video = -1;
    double m_zipf = 0;
    double m_keepWatching = 0;
    Time m_sessionGap;
    uint32_t m_number;
    std::shared_ptr<reelcache_Viewer> m_viewer;
    Alarm m_alarm;
};

/// Answers the Interests of VideoViewer.
class VideoServer : public WithCatalog<Disposable<ndn::App>>
{
  public:
    static TypeId GetTypeId();

    void OnInterest(std::shared_ptr<const Interest> interest) override;

  private:
    void StartApplication() override;
    void Answer(const Name& name, uint32_t payload);

    std::shared_ptr<reelcache_Viewer> m_catalog;
};

} // namespace ns3::reelcache

#endif
