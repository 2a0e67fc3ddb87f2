// --ReelScheme, --ReelPolicy and their companions, for scenarios that know nothing of reelcache.
//
// ns3::CommandLine sets any GlobalValue. The options reach a node one time step after it gets its NDN stack,
// when the scenario has sized its store and installed its applications.

#include "reelcache-cache-helper.h"
#include "reelcache-cache-tracer.h"
#include "reelcache-run-meter.h"
#include "reelcache-scheme-helper.h"
#include "reelcache-timer-sweeper.h"
#include "reelcache-user-network.h"
#include "reelcache-video-helper.h"

#include "ns3/boolean.h"
#include "ns3/global-value.h"
#include "ns3/names.h"
#include "ns3/node-list.h"
#include "ns3/string.h"

#include <cstring>
#include <filesystem>
#include <fnmatch.h>
#include <iostream>

namespace ns3::reelcache
{

namespace
{

void Arm();

/// For an option that is set after the stacks are there.
class ArmingChecker : public StringChecker
{
  public:
    bool Check(const AttributeValue& value) const override
    {
        const auto* text = dynamic_cast<const StringValue*>(&value);
        if (text && !text->Get().empty())
        {
            Arm();
        }
        return text != nullptr;
    }

    std::string GetValueTypeName() const override
    {
        return m_plain->GetValueTypeName();
    }

    bool HasUnderlyingTypeInformation() const override
    {
        return m_plain->HasUnderlyingTypeInformation();
    }

    std::string GetUnderlyingTypeInformation() const override
    {
        return m_plain->GetUnderlyingTypeInformation();
    }

    Ptr<AttributeValue> Create() const override
    {
        return m_plain->Create();
    }

    bool Copy(const AttributeValue& source, AttributeValue& destination) const override
    {
        return m_plain->Copy(source, destination);
    }

  private:
    Ptr<const AttributeChecker> m_plain = MakeStringChecker();
};

/// Loads the libraries as the option is read, so that it can be repeated, and helpers know their parts.
class LoadingChecker : public ArmingChecker
{
  public:
    bool Check(const AttributeValue& value) const override
    {
        const auto* text = dynamic_cast<const StringValue*>(&value);
        const std::string files = text ? text->Get() : "";
        std::error_code unreadable;
        const char between = std::filesystem::exists(files, unreadable) ? '\0' : ':';
        std::istringstream list(files);
        for (std::string file; std::getline(list, file, between);)
        {
            reelcache::Check(reelcache_load_plugin(file.c_str()));
        }
        return text != nullptr;
    }
};

/// Keeps each value, so that the option can be repeated. An empty one forgets them.
class CollectingChecker : public ArmingChecker
{
  public:
    bool Check(const AttributeValue& value) const override
    {
        if (const auto* text = dynamic_cast<const StringValue*>(&value))
        {
            text->Get().empty() ? GivenSettings().clear() : GivenSettings().push_back(text->Get());
        }
        return ArmingChecker::Check(value);
    }
};

GlobalValue g_set("ReelSet",
                  "A key of a scenario file for a run on whole segments, as KEY=VALUE; may be repeated",
                  StringValue(), Create<CollectingChecker>());
GlobalValue g_plugin("ReelPlugin",
                     "A plug-in's shared library or Python file, or several with colons between",
                     StringValue(), Create<LoadingChecker>());

#define REELCACHE_OPTION(name, help) GlobalValue g_##name(#name, help, StringValue(), Create<ArmingChecker>())

REELCACHE_OPTION(ReelScheme, "A caching scheme for the whole network, such as lru+nearest or ripple-finder");
REELCACHE_OPTION(ReelPolicy, "The cache policy of every NDN node, such as lfu or sieve+second-hit");
REELCACHE_OPTION(ReelCacheSize, "The size of every cache, in packets (100) or in bytes (64MB)");
REELCACHE_OPTION(ReelNodes,
                 "The nodes that those three reach: all, routers, or names and ids such as rtr-*,7");
REELCACHE_OPTION(ReelSegments,
                 "Whether our viewers run on whole segments: auto, preferred, whole or packets");
REELCACHE_OPTION(ReelPattern, "How names give videos, such as /video/{video}/{level}/{segment}");
REELCACHE_OPTION(ReelBitrates,
                 "The rates of the pattern's levels, such as 1Mbps,2.5Mbps or sd=1Mbps,hd=5Mbps");
REELCACHE_OPTION(ReelCoding, "Whether the pattern's levels are versions or layers");
REELCACHE_OPTION(ReelPlanPeriod, "The time between plans; by default it doubles from 0.25s up to 60s");
REELCACHE_OPTION(ReelFill, "How a cache gets its planned names: passing, the default, or fetch");
REELCACHE_OPTION(ReelSpare, "The policy for the room that a plan leaves: lru by default, or none");
REELCACHE_OPTION(ReelHalfLife,
                 "The time in which a counted request loses half its weight: 30min by default, or none");
REELCACHE_OPTION(ReelResult,
                 "A file for the run's hit ratio, hops, delay and load, as JSON; - for standard output");
REELCACHE_OPTION(ReelWarmup, "The time that ReelResult and the video viewers leave out");
REELCACHE_OPTION(ReelTrace, "A file for each node's cache hits and misses, in CsTracer's columns");

#undef REELCACHE_OPTION

GlobalValue g_detail("ReelDetail", "Adds tables over time to the result, in steps of this time, or auto",
                     StringValue(), MakeStringChecker());
GlobalValue g_period("ReelTracePeriod", "The time between the rows of ReelTrace", TimeValue(Seconds(1)),
                     MakeTimeChecker());
GlobalValue g_sweep("ReelSweep", "Cancel the timers that NFD leaves behind, which slow a long run",
                    BooleanValue(false), MakeBooleanChecker());

/// The options that say nothing without a scheme.
constexpr const char* SCHEME_OPTIONS[] = {"ReelPattern", "ReelBitrates", "ReelCoding",   "ReelPlanPeriod",
                                          "ReelFill",    "ReelSpare",    "ReelHalfLife", "ReelSet"};

/// The options at work in one simulation.
class Session
{
  public:
    void Add(Ptr<Node> node);

    /// Has the options applied in the next time step.
    void Schedule();

    /// Writes the result, once.
    void Finish();

  private:
    void Watch();
    void Apply();
    bool TakeVideos(const std::string& scheme);
    void StartTrace();
    bool IsChosen(Ptr<Node> node) const;

    std::vector<uint32_t> m_nodes;
    /// How many of them the tracer, the meter and the cache options have got to.
    size_t m_traced = 0;
    size_t m_metered = 0;
    size_t m_equipped = 0;
    bool m_isDue = false;
    bool m_isSwept = false;
    bool m_isTracing = false;
    bool m_reachesAny = false;
    Ptr<CacheTracer> m_tracer = Create<CacheTracer>();
    Ptr<RunMeter> m_meter;
    SchemeHelper m_scheme{""};
};

/// Null between simulations. It is never destroyed by the process's end, when ns-3's statics may have gone.
Session* g_session = nullptr;
std::string g_lastTrace;
std::string g_lastResult;

void
WriteResult(const std::string& file, const std::string& text, std::ios::openmode mode)
{
    if (file == "-" ? !(std::cout << text << std::flush) : !(std::ofstream(file, mode) << text << std::flush))
    {
        Refuse(file + ": cannot write the file: " + std::strerror(errno));
    }
}

void
Session::Add(Ptr<Node> node)
{
    m_nodes.push_back(node->GetId());
    Watch();
    Schedule();
}

void
Session::Schedule()
{
    if (!std::exchange(m_isDue, true))
    {
        Simulator::Schedule(TimeStep(1), &Session::Apply, this);
    }
}

/// Applications send their first Interests before the options are applied, and those must be counted too.
void
Session::Watch()
{
    if (IsOn(g_sweep) && !std::exchange(m_isSwept, true))
    {
        TimerSweeper::Install();
    }
    while (!Option("ReelTrace").empty() && m_traced < m_nodes.size())
    {
        m_tracer->Watch(NodeList::GetNode(m_nodes[m_traced++]));
    }
    if (!Option("ReelResult").empty() && !m_meter)
    {
        // A run can take hours, so a path that cannot be written should show now.
        WriteResult(Option("ReelResult"), "", std::ios::app);
        m_meter = Create<RunMeter>();
    }
    while (m_meter && m_metered < m_nodes.size())
    {
        m_meter->Watch(NodeList::GetNode(m_nodes[m_metered++]));
    }
}

bool
Session::IsChosen(Ptr<Node> node) const
{
    const std::string chosen = Option("ReelNodes");
    std::istringstream list(chosen.empty() ? "all" : chosen);
    for (std::string word; std::getline(list, word, ',');)
    {
        bool fits = word == "routers" ? node->GetNApplications() == 0
                                      : word == "all" || word == std::to_string(node->GetId()) ||
                                            fnmatch(word.c_str(), Names::FindName(node).c_str(), 0) == 0;
        if (fits)
        {
            return true;
        }
    }
    return false;
}

void
Session::Apply()
{
    m_isDue = false;
    Watch();
    StartTrace();
    const std::string scheme = Option("ReelScheme"), policy = Option("ReelPolicy"),
                      size = Option("ReelCacheSize");
    const bool byProgram = OfSimulation<Schemes>()->byProgram;
    if (!policy.empty() && (byProgram || !scheme.empty()))
    {
        Refuse("a scheme says what the caches keep, so leave out --ReelPolicy; --ReelScheme=" + policy +
               " runs that policy");
    }
    for (const char* option : SCHEME_OPTIONS)
    {
        if (!Option(option).empty() && scheme.empty() && !byProgram)
        {
            Refuse(std::string("--") + option + " needs --ReelScheme");
        }
    }
    if (byProgram || (scheme.empty() && policy.empty() && size.empty()))
    {
        return;
    }
    if (!scheme.empty() && m_equipped == 0 && TakeVideos(scheme))
    {
        return;
    }
    while (m_equipped < m_nodes.size())
    {
        if (Ptr<Node> node = NodeList::GetNode(m_nodes[m_equipped++]); IsChosen(node))
        {
            m_reachesAny = true;
            scheme.empty() ? CacheHelper(policy.empty() ? "lru" : policy, size).Install(node)
                           : m_scheme.InstallByOption(node);
        }
    }
    if (!m_reachesAny)
    {
        Refuse("--ReelNodes=" + Option("ReelNodes") +
               " fits no node with an NDN stack; write all, routers (those with no application), or names "
               "and ids such as rtr-*,7");
    }
}

/// Looks for our video applications, and returns whether the scheme now runs them on whole segments.
bool
Session::TakeVideos(const std::string& scheme)
{
    if (Simulator::Now() <= TimeStep(1) && VideoHelper::AdoptByOption(scheme))
    {
        return true;
    }
    if (!GivenSettings().empty())
    {
        AddWarning("--ReelSet had no effect, since `" + scheme + "` did not run on whole segments");
    }
    for (const auto& setting :
         Option("ReelPattern").empty() ? UserNetwork().DescribeNames() : std::vector<std::string>())
    {
        const size_t sign = setting.find('=');
        m_scheme.Set(setting.substr(0, sign), setting.substr(sign + 1));
    }
    return false;
}

void
Session::StartTrace()
{
    const std::string file = Option("ReelTrace");
    if (!file.empty() && !std::exchange(m_isTracing, true))
    {
        TimeValue period;
        g_period.GetValue(period);
        bool append = std::exchange(g_lastTrace, file) == file;
        m_tracer->Start(file, period.Get(), Simulator::Now() - TimeStep(1), append);
    }
    m_tracer->Label();
}

void
Session::Finish()
{
    const std::string file = Option("ReelResult");
    if (auto meter = std::exchange(m_meter, nullptr); meter && !file.empty())
    {
        if (std::exchange(g_lastResult, file) == file && file != "-")
        {
            PrintWarnings("the program runs several simulations, and the result is that of the last");
        }
        WriteResult(file, meter->GetResult() + "\n", std::ios::trunc);
    }
}

void
EndSession()
{
    g_session->Finish();
    delete std::exchange(g_session, nullptr);
}

void
Arm()
{
    if (g_session)
    {
        g_session->Schedule();
    }
}

const bool g_appliesOptions = WatchStacks([](Ptr<Node> node) {
    if (!g_session)
    {
        g_session = new Session;
        Simulator::ScheduleDestroy(&EndSession);
        // For a program that never calls Simulator::Destroy.
        [[maybe_unused]] static int once = std::atexit([] { g_session ? g_session->Finish() : void(); });
    }
    g_session->Add(node);
});

} // namespace

} // namespace ns3::reelcache
