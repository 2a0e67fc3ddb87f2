// Everything that depends on the version of ndnSIM: where its headers are, what its types are
// called, and the shape of the calls that have changed between releases. This is for ndnSIM 2.9.

#ifndef REELCACHE_COMPAT_H
#define REELCACHE_COMPAT_H

#include "ns3/ndnSIM/NFD/daemon/common/global.hpp"
#include "ns3/ndnSIM/NFD/daemon/fw/algorithm.hpp"
#include "ns3/ndnSIM/NFD/daemon/fw/forwarder.hpp"
#include "ns3/ndnSIM/NFD/daemon/fw/strategy.hpp"
#include "ns3/ndnSIM/apps/ndn-app.hpp"
#include "ns3/ndnSIM/helper/ndn-stack-helper.hpp"
#include "ns3/ndnSIM/model/ndn-l3-protocol.hpp"
#include "ns3/ndnSIM/model/ndn-net-device-transport.hpp"
#include "ns3/node.h"

#include <ndn-cxx/lp/tags.hpp>

namespace ns3::reelcache
{

using ::ndn::Data;
using ::ndn::Interest;
using ::ndn::Name;
using ::nfd::Face;
using PitEntry = std::shared_ptr<::nfd::pit::Entry>;

/// The node's forwarder, or null if it has no NDN stack.
inline ::nfd::Forwarder*
ForwarderOf(Ptr<Node> node)
{
    auto stack = node->GetObject<ndn::L3Protocol>();
    return stack ? stack->getForwarder().get() : nullptr;
}

namespace
{

/// The scheduler's timer is a private member, which only an explicit instantiation may name.
using TimerMember = std::optional<EventId>(::ndn::Scheduler::*);

template <TimerMember member>
struct TimerAccess
{
    friend TimerMember SchedulersTimer()
    {
        return member;
    }
};

template struct TimerAccess<&::ndn::Scheduler::m_timerEvent>;
TimerMember SchedulersTimer();

/// The ns-3 timer that NFD's scheduler set last, if it is still set.
inline const std::optional<EventId>&
ForwardersTimer()
{
    return ::nfd::getScheduler().*SchedulersTimer();
}

} // namespace

/// The device behind a face, or null for the face of an application.
inline Ptr<NetDevice>
DeviceOf(const Face& face)
{
    auto* transport = dynamic_cast<const ndn::NetDeviceTransport*>(face.getTransport());
    return transport ? transport->GetNetDevice() : nullptr;
}

/// The face on which an Interest came to this node, if that face still exists.
inline const Face*
IngressOf(Ptr<Node> node, const Interest& interest)
{
    auto tag = interest.getTag<::ndn::lp::IncomingFaceIdTag>();
    return tag ? node->GetObject<ndn::L3Protocol>()->getFaceTable().get(*tag) : nullptr;
}

/// Whether a name belongs to NFD's commands and replies, which also pass through the store.
inline bool
IsManagement(const Name& name)
{
    static const Name local("/localhost");
    static const Name neighbour("/localhop/nfd");
    return local.isPrefixOf(name) || neighbour.isPrefixOf(name);
}

/// Data with the smallest signature that ndn-cxx accepts.
inline std::shared_ptr<Data>
MakeData(const Name& name, ::ndn::Buffer content)
{
    auto data = std::make_shared<Data>(name);
    data->setContent(std::make_shared<::ndn::Buffer>(std::move(content)));
    data->setSignatureInfo(::ndn::SignatureInfo(::ndn::tlv::DigestSha256));
    data->setSignatureValue(std::make_shared<::ndn::Buffer>(1));
    data->wireEncode();
    return data;
}

/// An application that is freed with its simulation. ndnSIM's own and its face hold each other for ever.
template <typename App>
class Disposable : public App
{
  protected:
    void DoDispose() override
    {
        this->m_face.reset();
        App::DoDispose();
    }
};

/**
 * NFD's strategy, under triggers and actions whose shape does not depend on the release.
 *
 * It sends to several faces in the order of their records. NFD's order is that of their addresses
 * in memory, which could make two runs of one seed differ.
 */
class StrategyBase : public ::nfd::fw::Strategy
{
  public:
    StrategyBase(::nfd::Forwarder& forwarder, const Name& name) : Strategy(forwarder)
    {
        setInstanceName(name);
    }

  protected:
    virtual void OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry) = 0;

    /// Data has come for a pending Interest, and is about to go downstream.
    virtual void OnData(const Data&)
    {
    }

    /// Answers the Interest of one face, if it still waits. Strategy::sendData would do, but in
    /// 2.9 it ends without returning a value, which an optimizing compiler may turn into a crash.
    void Answer(const Data& data, Face& downstream, const PitEntry& entry)
    {
        if (entry->getInRecord(downstream) == entry->in_end())
        {
            return;
        }
        entry->deleteInRecord(downstream);
        downstream.sendData(data);
        if (!entry->hasInRecords())
        {
            entry->isSatisfied = true;
            setExpiryTimer(entry, ::ndn::time::milliseconds(0));
        }
    }

    /// Sends a Nack for the Interest of one face.
    void Decline(Face& downstream, const PitEntry& entry)
    {
        sendNack(::ndn::lp::NackHeader().setReason(::ndn::lp::NackReason::NO_ROUTE), downstream, entry);
        if (!entry->hasInRecords())
        {
            rejectPendingInterest(entry);
        }
    }

    void Forward(const Interest& interest, Face& upstream, const PitEntry& entry)
    {
        sendInterest(interest, upstream, entry);
    }

  private:
    using Ingress = const ::nfd::FaceEndpoint&;
    using Endpoints = std::set<std::pair<Face*, ::nfd::EndpointId>>;

    void afterReceiveInterest(const Interest& interest, Ingress ingress, const PitEntry& entry) final
    {
        OnInterest(interest, ingress.face, entry);
    }

    void afterContentStoreHit(const Data& data, Ingress ingress, const PitEntry&) final
    {
        ingress.face.sendData(data);
    }

    void satisfyInterest(const PitEntry& entry, Ingress ingress, const Data& data, Endpoints&,
                         Endpoints&) final
    {
        OnData(data);
        for (const auto& record : entry->getInRecords())
        {
            if (&record.getFace() != &ingress.face && record.getExpiry() > ::ndn::time::steady_clock::now())
            {
                record.getFace().sendData(data);
            }
        }
        entry->clearInRecords();
    }

    void afterReceiveNack(const ::ndn::lp::Nack&, Ingress, const PitEntry& entry) final
    {
        while (entry->hasInRecords() && !::nfd::fw::hasPendingOutRecords(*entry))
        {
            Decline(entry->in_begin()->getFace(), entry);
        }
    }
};

} // namespace ns3::reelcache

#endif
