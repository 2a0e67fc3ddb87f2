// The parts of reelcache-compat.h that reach into ndnSIM.

#include "reelcache-compat.h"

#include "ns3/ndnSIM/NFD/daemon/rib/service.hpp"
#include "ns3/ndnSIM/model/null-transport.hpp"

namespace ns3::reelcache
{

namespace
{

/// A private member of ndnSIM's may be named only in an explicit instantiation.
template <typename Tag, auto member>
struct Unlock
{
    friend auto Member(Tag)
    {
        return member;
    }
};

#define REELCACHE_UNLOCK(Tag, member)                                                                        \
    struct Tag                                                                                               \
    {                                                                                                        \
    };                                                                                                       \
    auto Member(Tag);                                                                                        \
    template struct Unlock<Tag, member>

using SatisfySignal = decltype(::nfd::Forwarder::beforeSatisfyInterest);
using SatisfyEmitter = void (SatisfySignal::*)(const ::nfd::pit::Entry&, const Face&, const Data&);

REELCACHE_UNLOCK(SchedulersTimer, &::ndn::Scheduler::m_timerEvent);
REELCACHE_UNLOCK(OutgoingData, &::nfd::Forwarder::onOutgoingData);
REELCACHE_UNLOCK(StoresFace, &::nfd::Forwarder::m_csFace);
REELCACHE_UNLOCK(Emit, static_cast<SatisfyEmitter>(&SatisfySignal::operator()));
REELCACHE_UNLOCK(EntrysStrategy, &::nfd::strategy_choice::Entry::m_strategy);
REELCACHE_UNLOCK(StrategysMeasurements, &::nfd::fw::Strategy::m_measurements);
REELCACHE_UNLOCK(MeasurementsOwner, &::nfd::MeasurementsAccessor::m_strategy);
REELCACHE_UNLOCK(MarkTimer, &::nfd::DeadNonceList::m_markEvent);
REELCACHE_UNLOCK(Mark, &::nfd::DeadNonceList::mark);
REELCACHE_UNLOCK(AdjustTimer, &::nfd::DeadNonceList::m_adjustCapacityEvent);
REELCACHE_UNLOCK(Adjust, &::nfd::DeadNonceList::adjustCapacity);
REELCACHE_UNLOCK(FaceWatch, &::nfd::RibManager::m_faceMonitor);
REELCACHE_UNLOCK(PlanFaceCensus, &::nfd::RibManager::scheduleActiveFaceFetch);

#undef REELCACHE_UNLOCK

/// One of NFD's reserved numbers, so that the scenario's own faces keep theirs.
constexpr ::nfd::FaceId OWN_FACE = 200;

class Injector : public ::nfd::face::LinkService
{
  public:
    void Inject(const Interest& interest)
    {
        receiveInterest(interest, 0);
    }

  private:
    void doSendInterest(const Interest&) override
    {
    }

    void doSendData(const Data&) override
    {
    }

    void doSendNack(const ::ndn::lp::Nack&) override
    {
    }

    void doReceivePacket(const ::ndn::Block&, const ::nfd::EndpointId&) override
    {
    }
};

} // namespace

const std::optional<EventId>&
ForwardersTimer()
{
    return ::nfd::getScheduler().*Member(SchedulersTimer());
}

void
SendData(::nfd::Forwarder& forwarder, const Data& data, Face& egress)
{
    (forwarder.*Member(OutgoingData()))(data, egress);
}

void
CountAnswer(::nfd::Forwarder& forwarder, const ::nfd::pit::Entry& entry, const Data& data, bool isHit)
{
    if (isHit)
    {
        auto& counters = const_cast<::nfd::ForwarderCounters&>(forwarder.getCounters());
        ++counters.nCsHits;
        counters.nCsMisses.set(counters.nCsMisses - 1);
    }
    (forwarder.beforeSatisfyInterest.*Member(Emit()))(entry, *(forwarder.*Member(StoresFace())), data);
}

std::unique_ptr<::nfd::fw::Strategy>
TakeStrategy(const ::nfd::strategy_choice::Entry& entry)
{
    return std::move(const_cast<::nfd::strategy_choice::Entry&>(entry).*Member(EntrysStrategy()));
}

void
ShareMeasurements(::nfd::fw::Strategy& inner, const ::nfd::fw::Strategy& outer)
{
    (inner.*Member(StrategysMeasurements())).*Member(MeasurementsOwner()) = &outer;
}

void
RestUntil(Ptr<Node> node, Time time)
{
    auto& list = ForwarderOf(node)->getDeadNonceList();
    const ::ndn::time::nanoseconds wait((time - Simulator::Now()).GetNanoSeconds());
    list.*Member(MarkTimer()) = ::nfd::getScheduler().schedule(wait, [&list] { (list.*Member(Mark()))(); });
    list.*Member(AdjustTimer()) =
        ::nfd::getScheduler().schedule(wait + list.getLifetime(), [&list] { (list.*Member(Adjust()))(); });

    auto& rib = node->GetObject<ndn::L3Protocol>()->getRibService().getRibManager();
    auto& watch = rib.*Member(FaceWatch());
    watch.stop();
    (rib.*Member(PlanFaceCensus()))(::ndn::time::duration_cast<::ndn::time::seconds>(wait));
    Simulator::ScheduleWithContext(node->GetId(), time - Simulator::Now(),
                                   MakeEvent(&::ndn::util::NotificationSubscriberBase::start, &watch));
}

void
Inject(Ptr<Node> node, const Interest& interest)
{
    auto& faces = node->GetObject<ndn::L3Protocol>()->getFaceTable();
    if (!faces.get(OWN_FACE))
    {
        auto transport = std::make_unique<ndn::NullTransport>("reelcache://", "reelcache://",
                                                              ::ndn::nfd::FACE_SCOPE_LOCAL);
        faces.addReserved(std::make_shared<Face>(std::make_unique<Injector>(), std::move(transport)),
                          OWN_FACE);
    }
    static_cast<Injector*>(faces.get(OWN_FACE)->getLinkService())->Inject(interest);
}

} // namespace ns3::reelcache
