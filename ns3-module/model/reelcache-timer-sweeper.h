#ifndef REELCACHE_TIMER_SWEEPER_H
#define REELCACHE_TIMER_SWEEPER_H

#include "ns3/event-id.h"
#include "ns3/map-scheduler.h"

namespace ns3::reelcache
{

/**
 * ns-3's usual event queue, which also cancels the timers that NFD's scheduler leaves behind.
 *
 * That scheduler needs one ns-3 timer. In ndnSIM it starts another whenever a new event is its
 * earliest, as happens for each Data packet, and the old one goes on renewing itself for ever. A
 * run's CPU time then grows with the square of its length.
 */
class TimerSweeper : public MapScheduler
{
  public:
    static TypeId GetTypeId();

    /// Makes this the event queue of the current simulation.
    static void Install();

    void Insert(const Event& event) override;
    Event RemoveNext() override;

  private:
    void Sweep();

    EventId m_latest;
};

} // namespace ns3::reelcache

#endif
