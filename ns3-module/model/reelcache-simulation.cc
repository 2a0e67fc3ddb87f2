#include "reelcache-simulation.h"

#include "reelcache-compat.h"

#include "ns3/boolean.h"
#include "ns3/global-value.h"
#include "ns3/rng-seed-manager.h"
#include "ns3/simulator-impl.h"
#include "ns3/string.h"

#include <iostream>

namespace ns3::reelcache
{

namespace
{

/// ns-3's clock ends after 292 years.
constexpr double NEVER = 9e9;

std::vector<void (*)(Ptr<Node>)>&
Observers()
{
    static std::vector<void (*)(Ptr<Node>)> observers;
    return observers;
}

void
Announce(Ptr<ndn::L3Protocol> stack)
{
    if (auto node = stack->GetObject<Node>())
    {
        for (auto observer : Observers())
        {
            observer(node);
        }
    }
}

/// ns-3 sets every attribute of an object that it makes, so one more on the NDN stack tells us of each.
class StackHook : public AttributeAccessor
{
  public:
    bool Set(ObjectBase* object, const AttributeValue&) const override
    {
        Simulator::ScheduleNow(&Announce, Ptr(static_cast<ndn::L3Protocol*>(object)));
        return true;
    }

    bool Get(const ObjectBase*, AttributeValue&) const override
    {
        return false;
    }

    bool HasGetter() const override
    {
        return false;
    }

    bool HasSetter() const override
    {
        return true;
    }
};

struct Stops
{
    Time earliest;
    std::vector<std::function<void()>> observers;
};

void
AnnounceStop()
{
    for (const auto& observer : OfSimulation<Stops>()->observers)
    {
        observer();
    }
}

} // namespace

void
WatchStops(std::function<void()> observer)
{
    OfSimulation<Stops>()->observers.push_back(std::move(observer));
}

Time
PlannedStop()
{
    return OfSimulation<Stops>()->earliest;
}

double
LibraryTime()
{
    return Simulator::Now().GetNanoSeconds() / 1e9;
}

Time
NotBefore(double seconds)
{
    auto nanoseconds = static_cast<int64_t>(seconds * 1e9);
    while (nanoseconds / 1e9 < seconds)
    {
        ++nanoseconds;
    }
    return NanoSeconds(nanoseconds);
}

uint64_t
RunSeed()
{
    return RngSeedManager::GetRun() + (uint64_t(RngSeedManager::GetSeed() - 1) << 32);
}

std::string
Option(const std::string& name)
{
    StringValue value;
    GlobalValue::GetValueByName(name, value);
    return value.Get();
}

bool
IsOn(const GlobalValue& option)
{
    BooleanValue value;
    option.GetValue(value);
    return value.Get();
}

bool
WatchStacks(void (*observer)(Ptr<Node>))
{
    if (Observers().empty())
    {
        ndn::L3Protocol::GetTypeId().AddAttribute(
            "ReelHook", "Tells reelcache of each new stack; it has no value", TypeId::ATTR_CONSTRUCT,
            BooleanValue(), Create<StackHook>(), MakeBooleanChecker());
    }
    Observers().push_back(observer);
    return true;
}

void
PrintWarnings(const std::string& lines)
{
    std::istringstream warnings(lines);
    for (std::string line; std::getline(warnings, line);)
    {
        std::cerr << "warning: " << line << '\n';
    }
}

Alarm::Alarm(std::function<void()> ring) : m_ring(std::move(ring)), m_at(NEVER)
{
}

void
Alarm::SetBy(double seconds)
{
    if (seconds < m_at)
    {
        m_at = seconds;
        m_event.Cancel();
        m_event = Simulator::Schedule(Max(NotBefore(seconds) - Simulator::Now(), Time()), &Alarm::Ring, this);
    }
}

void
Alarm::Ring()
{
    m_at = NEVER;
    m_ring();
}

} // namespace ns3::reelcache

// ns-3 tells nobody when a run will end, and has disposed of the nodes by the time that it calls us. These
// two do what ns-3's own do, and take note. They hide those in the way that our Strategy::sendData does.
// ndnSIM's helpers stop the simulator at time zero while they set it up, which is no end.

__attribute__((weak)) void
ns3::Simulator::Stop(const Time& delay)
{
    if (const Time at = Now() + delay; delay.IsStrictlyPositive())
    {
        Time& earliest = reelcache::OfSimulation<reelcache::Stops>()->earliest;
        earliest = earliest.IsZero() ? at : Min(earliest, at);
        Schedule(delay, &reelcache::AnnounceStop);
    }
    GetImplementation()->Stop(delay);
}

__attribute__((weak)) void
ns3::Simulator::Stop()
{
    if (!Now().IsZero())
    {
        reelcache::AnnounceStop();
    }
    GetImplementation()->Stop();
}
