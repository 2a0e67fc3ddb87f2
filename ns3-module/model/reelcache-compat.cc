// The parts of reelcache-compat.h that reach into ndnSIM.

#include "reelcache-compat.h"

#include "reelcache-simulation.h"

#include "ns3/boolean.h"
#include "ns3/ndnSIM/NFD/daemon/rib/service.hpp"
#include "ns3/ndnSIM/model/null-transport.hpp"

#include <dlfcn.h>
#include <iostream>
#include <ndn-cxx/lp/pit-token.hpp>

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
REELCACHE_UNLOCK(MarkTimer, &::nfd::DeadNonceList::m_markEvent);
REELCACHE_UNLOCK(Mark, &::nfd::DeadNonceList::mark);
REELCACHE_UNLOCK(AdjustTimer, &::nfd::DeadNonceList::m_adjustCapacityEvent);
REELCACHE_UNLOCK(Adjust, &::nfd::DeadNonceList::adjustCapacity);
REELCACHE_UNLOCK(FaceWatch, &::nfd::RibManager::m_faceMonitor);
REELCACHE_UNLOCK(PlanFaceCensus, &::nfd::RibManager::scheduleActiveFaceFetch);

#undef REELCACHE_UNLOCK

class Injector : public ::nfd::face::LinkService
{
  public:
    void Inject(const Interest& interest)
    {
        receiveInterest(interest, 0);
    }

  private:
#if REELCACHE_NDNSIM >= 29
    void doSendInterest(const Interest&) override
    {
    }

    void doSendData(const Data&) override
    {
    }

    void doSendNack(const ::ndn::lp::Nack&) override
    {
    }
#else
    void doSendInterest(const Interest&, const ::nfd::EndpointId&) override
    {
    }

    void doSendData(const Data&, const ::nfd::EndpointId&) override
    {
    }

    void doSendNack(const ::ndn::lp::Nack&, const ::nfd::EndpointId&) override
    {
    }
#endif

    void doReceivePacket(const ::ndn::Block&, const ::nfd::EndpointId&) override
    {
    }
};

/// 2.8 needs no mend, and takes the option so that one command line serves both releases.
GlobalValue g_mendSendData("ReelMendSendData",
                           "Replace Strategy::sendData, which crashes in an optimized ndnSIM 2.9",
                           BooleanValue(true), MakeBooleanChecker());

#if REELCACHE_NDNSIM >= 29
using SendDataFunction = bool (*)(::nfd::fw::Strategy*, const Data&, Face&, const PitEntry&);

/// The definition that ours hides.
SendDataFunction
NdnSimsSendData()
{
    static void* const found =
        dlsym(RTLD_NEXT,
              "_ZN3nfd2fw8Strategy8sendDataERKN3ndn4DataERNS_4face4FaceERKSt10shared_ptrINS_3pit5EntryEE");
    return reinterpret_cast<SendDataFunction>(found);
}
#endif

} // namespace

const Optional<EventId>&
ForwardersTimer()
{
    return ::nfd::getScheduler().*Member(SchedulersTimer());
}

void
SendData(::nfd::Forwarder& forwarder, const Data& data, Face& egress)
{
#if REELCACHE_NDNSIM >= 29
    (forwarder.*Member(OutgoingData()))(data, egress);
#else
    (forwarder.*Member(OutgoingData()))(data, ::nfd::FaceEndpoint(egress, 0));
#endif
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

#if REELCACHE_NDNSIM >= 29
// ndnSIM's own definition ends without returning a value, so an optimizing compiler lets it run off its end.
// The loader takes the first definition that it finds, and this library is linked ahead of ndnSIM. Being
// weak, it gives way in a static build.
__attribute__((weak)) bool
nfd::fw::Strategy::sendData(const Data& data, Face& egress, const shared_ptr<pit::Entry>& entry)
{
    using namespace ns3::reelcache;
    if (auto original = IsOn(g_mendSendData) ? nullptr : NdnSimsSendData())
    {
        return original(this, data, egress, entry);
    }
    if (static bool said = false; !std::exchange(said, true))
    {
        std::cerr
            << "note: reelcache has replaced ndnSIM's Strategy::sendData, which crashes on a cache hit in an "
               "optimized build; --ReelMendSendData=false keeps your tree's own\n";
    }
    auto record = entry->getInRecord(egress);
    auto token = record == entry->in_end() ? nullptr : record->getInterest().getTag<lp::PitToken>();
    entry->deleteInRecord(egress);
    // A token belongs to one downstream, so it goes on a copy.
    auto tagged = token ? std::make_shared<Data>(data) : nullptr;
    if (tagged)
    {
        tagged->setTag(token);
    }
    bool sent = m_forwarder.onOutgoingData(tagged ? *tagged : data, egress);
    if (!entry->hasInRecords())
    {
        entry->isSatisfied = true;
        setExpiryTimer(entry, time::milliseconds(0));
    }
    return sent;
}
#endif
