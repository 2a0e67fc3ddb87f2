#ifndef REELCACHE_VIDEO_HELPER_H
#define REELCACHE_VIDEO_HELPER_H

#include "reelcache-video-host.h"

namespace ns3::reelcache
{

class UserNetwork;

/**
 * Builds a scenario file's network in ndnSIM and runs its viewers on it. It follows ns-3's RngRun and
 * RngSeed.
 *
 *     auto host = reelcache::VideoHelper("small.json").SetScheme("ripple-finder").Install();
 *     Simulator::Stop(host->GetDuration());
 *     Simulator::Run();
 *     std::cout << host->GetResult();
 */
class VideoHelper
{
  public:
    explicit VideoHelper(std::string scenarioFile);

    /// For Adopt, which needs no file.
    VideoHelper() = default;

    /// By default, the scenario's first.
    VideoHelper& SetScheme(std::string scheme);

    /// Sets a key of the scenario: `caches.0.size=70MB`, or a JSON list of such strings.
    VideoHelper& Set(const std::string& setting);

    /// Keeps a row for each segment, for VideoHost::GetSegments.
    VideoHelper& KeepSegments();

    /// Makes the nodes, links, NDN stacks and applications. Routers get their names in ns3::Names.
    /// Call it at time zero. Bad input ends the process here, with exit code 2.
    Ptr<VideoHost> Install() const;

    /// In place of Install: takes the point-to-point network that you have built, with its stores' sizes, its
    /// VideoServer and its VideoViewer applications, and runs it on whole segments, as --ReelScheme does.
    /// Each viewer needs a node of its own with one link. Set `duration` first. The options overrule what is
    /// set here.
    Ptr<VideoHost> Adopt() const;

    /// For --ReelScheme: runs a program with our viewers on whole segments, if the scheme and --ReelSegments
    /// call for that and the program allows it. It returns whether it has.
    static bool AdoptByOption(const std::string& scheme);

  private:
    Ptr<VideoHost> Run(const UserNetwork& network, const std::string& described) const;

    std::string m_file;
    std::string m_scheme;
    /// The inside of a JSON list.
    std::string m_settings;
    bool m_keepSegments = false;
};

} // namespace ns3::reelcache

#endif
