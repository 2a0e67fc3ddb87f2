// What the module's parts need of ns-3 itself: its clock, its seed, its options and its new NDN stacks.

#ifndef REELCACHE_SIMULATION_H
#define REELCACHE_SIMULATION_H

#include "ns3/event-id.h"
#include "ns3/global-value.h"
#include "ns3/node.h"
#include "ns3/simulator.h"

#include <functional>
#include <memory>

namespace ns3::reelcache
{

/// The time as the library counts it, in seconds.
double LibraryTime();

/// The first moment at which the library's clock reads `seconds` or more.
Time NotBefore(double seconds);

/// Follows both RngSeed and RngRun. Under the usual RngSeed of 1 it is RngRun.
uint64_t RunSeed();

/// The value of one of the module's global options, such as ReelScheme. It is empty if none was given.
std::string Option(const std::string& name);

/// The value of a global option that is true or false.
bool IsOn(const GlobalValue& option);

/// Has `observer` called for each node that gets an NDN stack, in any simulation of the process, before an
/// application can use it. It creates no simulator, so it may be called before main.
bool WatchStacks(void (*observer)(Ptr<Node> node));

/// Has `observer` called whenever Simulator::Stop ends a stretch of the simulation, while the nodes still
/// exist.
void WatchStops(std::function<void()> observer);

/// The earliest time for which the program has called Simulator::Stop, or zero if there is none.
Time PlannedStop();

/// Writes each line to standard error as a warning.
void PrintWarnings(const std::string& lines);

/// The one T of the current simulation. Simulator::Destroy lets go of it.
template <typename T>
std::shared_ptr<T>
OfSimulation()
{
    // Never destroyed: a simulation that is left running must not be taken apart after ns-3's statics.
    static auto* current = new std::shared_ptr<T>();
    if (!*current)
    {
        *current = std::make_shared<T>();
        Simulator::ScheduleDestroy(+[] { current->reset(); });
    }
    return *current;
}

/// The timer for one of the library's handles.
class Alarm
{
  public:
    explicit Alarm(std::function<void()> ring);

    /// Rings at this time, unless it is set for an earlier one or this is infinite.
    void SetBy(double seconds);

  private:
    void Ring();

    std::function<void()> m_ring;
    EventId m_event;
    double m_at;
};

} // namespace ns3::reelcache

#endif
