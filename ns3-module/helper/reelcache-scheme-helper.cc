#include "reelcache-scheme-helper.h"

#include "reelcache-cache-helper.h"
#include "reelcache-store-policy.h"

namespace ns3::reelcache
{

namespace
{

/// Each setting with the option that overrules it.
constexpr std::pair<const char*, const char*> SETTING_OPTIONS[] = {
    {"pattern", "ReelPattern"},    {"bitrates", "ReelBitrates"}, {"coding", "ReelCoding"},
    {"period", "ReelPlanPeriod"},  {"fill", "ReelFill"},         {"spare", "ReelSpare"},
    {"half_life", "ReelHalfLife"}, {"warmup", "ReelWarmup"}};

std::string
OptionOr(const char* option, const std::string& own)
{
    return Option(option).empty() ? own : Option(option);
}

/// The policy of NFD's registry that a scheme's name stands for, or nothing. Our own names come first, so
/// `nfd-` may be put before any.
std::string
NfdPolicyOf(const std::string& scheme)
{
    const bool isMarked = scheme.rfind("nfd-", 0) == 0;
    const std::string name = scheme == "nfd-fifo" ? "priority_fifo" : isMarked ? scheme.substr(4) : scheme;
    const bool isNfds =
        ::nfd::cs::Policy::getPolicyNames().count(name) > 0 &&
        (isMarked || Get(reelcache_scheme_need, scheme.c_str()) == REELCACHE_SEGMENT_NEED_UNKNOWN);
    return isNfds ? name : "";
}

/// With no policy named, the store keeps the one that it has.
void
InstallNfds(const std::string& policy, Ptr<Node> node, const std::string& size)
{
    const StoreSize found = StorePolicy::SizeFor(node, size);
    if (found.countsBytes)
    {
        Refuse("NFD's own policies count packets, but the cache of node " + std::to_string(node->GetId()) +
               " is sized in bytes; give a number of packets, or compare with `lru`");
    }
    auto& store = ForwarderOf(node)->getCs();
    if (policy.empty() || store.getPolicy()->getName() == policy)
    {
        store.setLimit(found.capacity);
    }
    else
    {
        ReplacePolicy(store, ::nfd::cs::Policy::create(policy), found.capacity);
    }
}

} // namespace

std::string
ChooseScheme(const std::string& own)
{
    const std::string& name = OfSimulation<Schemes>()->name = OptionOr("ReelScheme", own);
    return name == OWN_SCHEME ? own : name;
}

std::vector<std::string>&
GivenSettings()
{
    static std::vector<std::string> settings;
    return settings;
}

SchemeHelper::SchemeHelper(std::string scheme) : m_scheme(std::move(scheme))
{
}

SchemeHelper&
SchemeHelper::AddPrefix(const Name& prefix)
{
    m_prefixes.push_back(prefix);
    return *this;
}

SchemeHelper&
SchemeHelper::SetCacheSize(std::string size)
{
    m_size = std::move(size);
    return *this;
}

SchemeHelper&
SchemeHelper::SetPattern(const std::string& pattern, const std::string& bitrates)
{
    return bitrates.empty() ? Set("pattern", pattern) : Set("pattern", pattern).Set("bitrates", bitrates);
}

SchemeHelper&
SchemeHelper::Set(const std::string& key, const std::string& value)
{
    m_settings.push_back(key + "=" + value);
    return *this;
}

SchemeHelper&
SchemeHelper::SetTranscoder(Transcoder transcoder)
{
    m_transcoder = std::move(transcoder);
    return Set("transcoder", m_transcoder ? "true" : "false");
}

SchemeHelper&
SchemeHelper::AddVideo(const std::string& name, uint32_t segments, uint32_t firstSegment)
{
    return Set("video", name + "," + std::to_string(segments) + "," + std::to_string(firstSegment));
}

SchemeHelper&
SchemeHelper::SetSegmentDuration(Time duration)
{
    return Set("segment_duration", std::to_string(duration.GetMicroSeconds()) + "us");
}

void
SchemeHelper::Install(const NodeContainer& nodes)
{
    OfSimulation<Schemes>()->byProgram = true;
    std::for_each(nodes.Begin(), nodes.End(), [this](Ptr<Node> node) { InstallByOption(node); });
}

void
SchemeHelper::InstallAll()
{
    Install(NodesWithStack());
}

void
SchemeHelper::InstallByOption(Ptr<Node> node)
{
    const std::string scheme = ChooseScheme(m_scheme), size = OptionOr("ReelCacheSize", m_size);
    const bool isOwn = scheme.empty() && Option("ReelScheme") == OWN_SCHEME;
    if (isOwn && size.empty())
    {
        return;
    }
    RequireFreeStore(node);
    if (const std::string policy = NfdPolicyOf(scheme); isOwn || !policy.empty())
    {
        return InstallNfds(policy, node, size);
    }
    auto host = m_host.lock();
    if (!host)
    {
        auto settings = m_settings;
        for (auto [key, option] : SETTING_OPTIONS)
        {
            if (!Option(option).empty())
            {
                settings.push_back(key + ("=" + Option(option)));
            }
        }
        m_host = host = SchemeHost::Make(scheme, settings, m_prefixes);
        host->SetTranscoder(m_transcoder);
    }
    host->Add(node, size);
}

} // namespace ns3::reelcache
