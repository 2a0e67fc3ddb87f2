#include "reelcache-timer-sweeper.h"

#include "reelcache-compat.h"

#include "ns3/object-factory.h"
#include "ns3/simulator.h"

namespace ns3::reelcache
{

NS_OBJECT_ENSURE_REGISTERED(TimerSweeper);

TypeId
TimerSweeper::GetTypeId()
{
    static TypeId type = TypeId("ns3::reelcache::TimerSweeper")
                             .SetParent<MapScheduler>()
                             .SetGroupName("Reelcache")
                             .AddConstructor<TimerSweeper>();
    return type;
}

void
TimerSweeper::Install()
{
    Simulator::SetScheduler(ObjectFactory(GetTypeId().GetName()));
}

void
TimerSweeper::Insert(const Event& event)
{
    // A new timer comes through here before it takes the old one's place, so none is missed.
    Sweep();
    MapScheduler::Insert(event);
}

Scheduler::Event
TimerSweeper::RemoveNext()
{
    Sweep();
    return MapScheduler::RemoveNext();
}

void
TimerSweeper::Sweep()
{
    const auto& current = ForwardersTimer();
    if (current && current->PeekEventImpl() != m_latest.PeekEventImpl())
    {
        if (EventImpl* replaced = m_latest.PeekEventImpl())
        {
            replaced->Cancel();
        }
        m_latest = *current;
    }
}

} // namespace ns3::reelcache
