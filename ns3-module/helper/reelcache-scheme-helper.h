#ifndef REELCACHE_SCHEME_HELPER_H
#define REELCACHE_SCHEME_HELPER_H

#include "reelcache-scheme-host.h"

#include "ns3/node-container.h"

namespace ns3::reelcache
{

/**
 * Runs a scheme on nodes of your own network, under your own applications:
 *
 *     reelcache::SchemeHelper("ripple-finder").AddPrefix("/video").Install(routers);
 *
 * --ReelScheme and its companions overrule what is given here, so `reelcache compare` can vary it.
 */
class SchemeHelper
{
  public:
    /// Any scheme that has no player, or a policy that is registered with NFD, such as `nfd-lru`.
    explicit SchemeHelper(std::string scheme);

    /// Counts, plans and steers only the names under the prefixes that are added. By default, all.
    SchemeHelper& AddPrefix(const Name& prefix);

    /// The size of each store, as for CacheHelper. By default each keeps its own.
    SchemeHelper& SetCacheSize(std::string size);

    /// Says how names give videos: `/video/{video}/{level}/{segment}`, and `1Mbps,2.5Mbps,5Mbps`.
    SchemeHelper& SetPattern(const std::string& pattern, const std::string& bitrates = "");

    /// Sets `period`, `fill`, `spare`, `half_life` or `coding`.
    SchemeHelper& Set(const std::string& key, const std::string& value);

    /// Lets the caches answer for a lower version from a higher one, under a scheme that transcodes.
    SchemeHelper& SetTranscoder(Transcoder transcoder);

    /// Lists a video, for a scheme that advises the players through Viewing. `name` is what the pattern's
    /// {video} reads, and the names number its segments from `firstSegment` up.
    SchemeHelper& AddVideo(const std::string& name, uint32_t segments, uint32_t firstSegment = 0);

    /// The duration of each segment of the listed videos.
    SchemeHelper& SetSegmentDuration(Time duration);

    /// The nodes of all calls on one helper run one scheme together.
    void Install(const NodeContainer& nodes);

    /// Installs on every node that has an NDN stack.
    void InstallAll();

    /// As Install, for --ReelScheme: it does not count as the program's own choice of nodes.
    void InstallByOption(Ptr<Node> node);

  private:
    std::string m_scheme;
    std::string m_size;
    std::vector<Name> m_prefixes;
    std::vector<std::string> m_settings;
    Transcoder m_transcoder;
    std::weak_ptr<SchemeHost> m_host;
};

/// The value of --ReelScheme that leaves a program as it is.
constexpr const char* OWN_SCHEME = "own";

/// The scheme that --ReelScheme gives, or else the program's own. It is noted as the run's.
std::string ChooseScheme(const std::string& own);

/// The values of --ReelSet, in their order.
std::vector<std::string>& GivenSettings();

} // namespace ns3::reelcache

#endif
