// --ReelPolicy and its companions, for scenarios that know nothing of reelcache.
//
// ns3::CommandLine sets any GlobalValue, and asks the value's checker first. Ours takes that as its
// cue to schedule the installation for the first time step, when the scenario has built its nodes.

#include "reelcache-cache-helper.h"
#include "reelcache-cache-tracer.h"

#include "ns3/default-simulator-impl.h"
#include "ns3/global-value.h"
#include "ns3/node-list.h"
#include "ns3/simulator.h"
#include "ns3/string.h"

namespace ns3::reelcache
{

namespace
{

void Arm();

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

bool g_armed = false;
std::string g_lastTrace;

GlobalValue g_policy("ReelPolicy", "The cache policy of every NDN node, such as lfu or sieve+second-hit",
                     StringValue(), Create<ArmingChecker>());
GlobalValue g_size("ReelCacheSize", "The size of every cache, in packets (100) or in bytes (64MB)",
                   StringValue(), Create<ArmingChecker>());
GlobalValue g_trace("ReelTrace", "A file for each node's cache hits and misses, in CsTracer's columns",
                    StringValue(), Create<ArmingChecker>());
GlobalValue g_period("ReelTracePeriod", "The time between the rows of ReelTrace", TimeValue(Seconds(1)),
                     MakeTimeChecker());

std::string
TextOf(const GlobalValue& option)
{
    StringValue value;
    option.GetValue(value);
    return value.Get();
}

bool
WatchNewStacks(CacheTracer& tracer)
{
    bool found = false;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        found |= ForwarderOf(*node) && tracer.Watch(*node);
    }
    return found;
}

/**
 * Applications send their first Interests at time zero, before the installation, and those must be
 * counted too. ndnSIM's helpers run the simulator briefly after each stack they install, so an
 * event that keeps coming back at time zero meets each stack before any application does.
 */
void
WatchDuringSetup(Ptr<CacheTracer> tracer, unsigned idleRounds)
{
    constexpr unsigned patience = 1000;
    idleRounds = !TextOf(g_trace).empty() && WatchNewStacks(*tracer) ? 0 : idleRounds + 1;
    if (idleRounds < patience)
    {
        Simulator::ScheduleNow(&WatchDuringSetup, tracer, idleRounds);
    }
}

void
ApplyOptions(Ptr<CacheTracer> tracer)
{
    std::string policy = TextOf(g_policy);
    std::string size = TextOf(g_size);
    if (!policy.empty() || !size.empty())
    {
        CacheHelper(policy.empty() ? "lru" : policy, size).InstallAll();
    }
    if (std::string file = TextOf(g_trace); !file.empty())
    {
        TimeValue period;
        g_period.GetValue(period);
        WatchNewStacks(*tracer);
        bool append = std::exchange(g_lastTrace, file) == file;
        tracer->Start(file, period.Get(), Simulator::Now() - TimeStep(1), append);
    }
}

/// The default simulator, for later simulations of a process that parsed its options only once.
class RearmingSimulator : public DefaultSimulatorImpl
{
  public:
    static TypeId GetTypeId()
    {
        static TypeId type = TypeId("ns3::reelcache::RearmingSimulator")
                                 .SetParent<DefaultSimulatorImpl>()
                                 .SetGroupName("Reelcache")
                                 .AddConstructor<RearmingSimulator>();
        return type;
    }

    void Run() override
    {
        Arm();
        DefaultSimulatorImpl::Run();
    }
};

void
Disarm()
{
    g_armed = false;
    StringValue simulator;
    GlobalValue::GetValueByName("SimulatorImplementationType", simulator);
    if (simulator.Get() == DefaultSimulatorImpl::GetTypeId().GetName())
    {
        GlobalValue::Bind("SimulatorImplementationType",
                          StringValue(RearmingSimulator::GetTypeId().GetName()));
    }
}

void
Arm()
{
    if (std::exchange(g_armed, true))
    {
        return;
    }
    auto tracer = Create<CacheTracer>();
    Simulator::ScheduleNow(&WatchDuringSetup, tracer, 0u);
    Simulator::Schedule(TimeStep(1), &ApplyOptions, tracer);
    Simulator::ScheduleDestroy(&Disarm);
}

} // namespace

} // namespace ns3::reelcache
