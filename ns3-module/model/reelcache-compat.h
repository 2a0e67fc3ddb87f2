// Everything that depends on the version of ndnSIM: where its headers are, what its types are
// called, and the shape of the calls that have changed between releases. This is for ndnSIM 2.8 and 2.9.
//
// A scenario on 2.8 is C++14, so every header of the module must be too, with one layout under both
// standards.

#ifndef REELCACHE_COMPAT_H
#define REELCACHE_COMPAT_H

// ndnSIM has no macro for its release, so it is told by headers that came and went.
#if __has_include(<ndn-cxx/util/span.hpp>) && __has_include(<ndn-cxx/util/optional.hpp>)
#define REELCACHE_NDNSIM 29
#elif __has_include(<ndn-cxx/util/nonstd/optional.hpp>) && __has_include("ns3/ndnSIM/NFD/daemon/face/face-endpoint.hpp")
#define REELCACHE_NDNSIM 28
#else
#error "reelcache needs ndnSIM 2.8 or 2.9, and the headers on the include path are of neither"
#endif

#include "ns3/ndnSIM/NFD/daemon/common/global.hpp"
#include "ns3/ndnSIM/NFD/daemon/fw/algorithm.hpp"
#include "ns3/ndnSIM/NFD/daemon/fw/forwarder.hpp"
#include "ns3/ndnSIM/NFD/daemon/fw/strategy.hpp"
#include "ns3/ndnSIM/apps/ndn-app.hpp"
#include "ns3/ndnSIM/helper/ndn-stack-helper.hpp"
#include "ns3/ndnSIM/model/ndn-l3-protocol.hpp"
#include "ns3/ndnSIM/model/ndn-net-device-transport.hpp"
#include "ns3/node.h"
#include "ns3/traced-callback.h"

#include <ndn-cxx/lp/tags.hpp>

#if REELCACHE_NDNSIM >= 29
#include "ns3/ndnSIM/NFD/daemon/fw/best-route-strategy.hpp"

#include <optional>
#else
#include "ns3/ndnSIM/NFD/daemon/fw/best-route-strategy2.hpp"
#endif

namespace ns3::reelcache
{

using ::ndn::Data;
using ::ndn::Interest;
using ::ndn::Name;
using ::nfd::Face;
using PitEntry = std::shared_ptr<::nfd::pit::Entry>;

#if REELCACHE_NDNSIM >= 29

template <typename T>
using Optional = std::optional<T>;

using Nonce = Interest::Nonce;
using BestRoute = ::nfd::fw::BestRouteStrategy;

template <typename... Arguments>
using TraceSource = TracedCallback<Arguments...>;

#else

template <typename T>
using Optional = ::ndn::optional<T>;

using Nonce = uint32_t;
using BestRoute = ::nfd::fw::BestRouteStrategy2;

/// A TracedCallback that can say whether its arguments are worth working out.
template <typename... Arguments>
class TraceSource : public TracedCallback<Arguments...>
{
  public:
    void ConnectWithoutContext(const CallbackBase& callback)
    {
        m_isEmpty = false;
        TracedCallback<Arguments...>::ConnectWithoutContext(callback);
    }

    void Connect(const CallbackBase& callback, std::string path)
    {
        m_isEmpty = false;
        TracedCallback<Arguments...>::Connect(callback, path);
    }

    /// Whether nothing has ever been connected.
    bool IsEmpty() const
    {
        return m_isEmpty;
    }

  private:
    bool m_isEmpty = true;
};

#endif

/// The node's forwarder, or null if it has no NDN stack.
inline ::nfd::Forwarder*
ForwarderOf(Ptr<Node> node)
{
    auto stack = node->GetObject<ndn::L3Protocol>();
    return stack ? stack->getForwarder().get() : nullptr;
}

/// The ns-3 timer that NFD's scheduler set last, if it is still set.
const Optional<EventId>& ForwardersTimer();

/// Sends Data through the forwarder's own pipeline, so that its counters see it.
void SendData(::nfd::Forwarder& forwarder, const Data& data, Face& egress);

/// Tells ndnSIM's tracers and the counters of an Interest that a strategy answers by itself.
void CountAnswer(::nfd::Forwarder& forwarder, const ::nfd::pit::Entry& entry, const Data& data, bool isHit);

/// Stops NFD's housekeeping until a time: the timers of its list of dead nonces, and its RIB's watch over the
/// faces. Idling, they would cost more than a fluid warm-up.
void RestUntil(Ptr<Node> node, Time time);

/// The face on which the module's own Interests enter a node. It is one of NFD's reserved numbers, so that
/// the program's faces keep theirs.
constexpr ::nfd::FaceId OWN_FACE = 200;

/// Has a node send an Interest of ours on OWN_FACE, which drops what comes back.
void Inject(Ptr<Node> node, const Interest& interest);

/// Whether a face is an application's.
inline bool
IsApplication(const Face& face)
{
    return face.getScope() == ::ndn::nfd::FACE_SCOPE_LOCAL && face.getId() > ::nfd::face::FACEID_RESERVED_MAX;
}

/// The links that Data has crossed since a producer or a store sent it.
inline uint32_t
HopsOf(const Data& data)
{
    auto tag = data.getTag<::ndn::lp::HopCountTag>();
    return tag ? tag->get() : 0;
}

inline bool
IsPending(const ::nfd::pit::OutRecord& record)
{
    return !record.getIncomingNack() && record.getExpiry() > ::ndn::time::steady_clock::now();
}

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
    const ::ndn::SignatureInfo info(::ndn::tlv::DigestSha256);
    auto value = std::make_shared<::ndn::Buffer>(1);
#if REELCACHE_NDNSIM >= 29
    data->setSignatureInfo(info);
    data->setSignatureValue(std::move(value));
#else
    data->setSignature(::ndn::Signature(info, ::ndn::Block(::ndn::tlv::SignatureValue, std::move(value))));
#endif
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

/// Lets StrategyChoiceHelper find a strategy of version 1, also by a name that spells it `v=1`. In 2.8 that
/// is another component than the one that NFD's own names have.
template <typename Strategy>
bool
RegisterStrategy()
{
    const Name& usual = Strategy::getStrategyName();
    for (const Name& name : std::set<Name>{usual, usual.getPrefix(-1).append(Name("/v=1"))})
    {
        ::nfd::fw::Strategy::registerType<Strategy>(name);
    }
    return true;
}

/// What our strategies have in common.
class NamedStrategy : public ::nfd::fw::Strategy
{
  public:
    NamedStrategy(::nfd::Forwarder& forwarder, const Name& name) : Strategy(forwarder), m_owner(forwarder)
    {
        setInstanceName(name);
    }

  protected:
    using Ingress = const ::nfd::FaceEndpoint&;
    using Endpoints = std::set<std::pair<Face*, ::nfd::EndpointId>>;

    /// Sends a Nack for the Interest of one face.
    void Decline(Face& downstream, const PitEntry& entry)
    {
        const auto header = ::ndn::lp::NackHeader().setReason(::ndn::lp::NackReason::NO_ROUTE);
#if REELCACHE_NDNSIM >= 29
        sendNack(header, downstream, entry);
#else
        sendNack(entry, ::nfd::FaceEndpoint(downstream, 0), header);
#endif
        if (!entry->hasInRecords())
        {
            rejectPendingInterest(entry);
        }
    }

    /// The record is null if the Interest's hop limit has run out.
    ::nfd::pit::OutRecord* Forward(const Interest& interest, Face& upstream, const PitEntry& entry)
    {
#if REELCACHE_NDNSIM >= 29
        return sendInterest(interest, upstream, entry);
#else
        sendInterest(entry, ::nfd::FaceEndpoint(upstream, 0), interest);
        auto record = entry->getOutRecord(upstream);
        return record == entry->out_end() ? nullptr : &*record;
#endif
    }

    /// Hands an Interest to the strategy that the program has chosen for its name.
    void PassOn(const Interest& interest, Face& ingress, const PitEntry& entry)
    {
        auto& chosen = m_owner.getStrategyChoice().findEffectiveStrategy(*entry);
#if REELCACHE_NDNSIM >= 29
        chosen.afterReceiveInterest(interest, ::nfd::FaceEndpoint(ingress, 0), entry);
#else
        chosen.afterReceiveInterest(::nfd::FaceEndpoint(ingress, 0), interest, entry);
#endif
    }

    ::nfd::Forwarder& m_owner;
};

/**
 * NFD's strategy, under triggers and actions whose shape does not depend on the release.
 *
 * It sends to several faces in the order of their records. NFD's order is that of their addresses
 * in memory, which could make two runs of one seed differ.
 */
class StrategyBase : public NamedStrategy
{
  public:
    using NamedStrategy::NamedStrategy;

  protected:
    virtual void OnInterest(const Interest& interest, Face& ingress, const PitEntry& entry) = 0;

    /// Data has come for a pending Interest, and is about to go downstream.
    virtual void OnData(const Data&)
    {
    }

    /// Answers the Interest of one face, if it still waits. It does not rely on Strategy::sendData, whose
    /// mend may be turned off.
    void Answer(const Data& data, Face& downstream, const PitEntry& entry, bool isHit = false)
    {
        if (entry->getInRecord(downstream) == entry->in_end())
        {
            return;
        }
        // The tracers count an answer for each face that waits, so they are shown this one alone.
        ::nfd::pit::Entry alone(entry->getInterest());
        alone.insertOrUpdateInRecord(downstream, entry->getInterest());
        CountAnswer(m_owner, alone, data, isHit);
        entry->deleteInRecord(downstream);
        SendData(m_owner, data, downstream);
        if (!entry->hasInRecords())
        {
            entry->isSatisfied = true;
            setExpiryTimer(entry, ::ndn::time::milliseconds(0));
        }
    }

  private:
    void PassDown(const Data& data, const Face& ingress, const PitEntry& entry)
    {
        OnData(data);
        for (const auto& record : entry->getInRecords())
        {
            if (&record.getFace() != &ingress && record.getExpiry() > ::ndn::time::steady_clock::now())
            {
                SendData(m_owner, data, record.getFace());
            }
        }
        entry->clearInRecords();
    }

    void PassNackDown(const PitEntry& entry)
    {
        while (entry->hasInRecords() && !::nfd::fw::hasPendingOutRecords(*entry))
        {
            Decline(entry->in_begin()->getFace(), entry);
        }
    }

#if REELCACHE_NDNSIM >= 29
    void afterReceiveInterest(const Interest& interest, Ingress ingress, const PitEntry& entry) final
    {
        OnInterest(interest, ingress.face, entry);
    }

    void afterContentStoreHit(const Data& data, Ingress ingress, const PitEntry&) final
    {
        SendData(m_owner, data, ingress.face);
    }

    void satisfyInterest(const PitEntry& entry, Ingress ingress, const Data& data, Endpoints&,
                         Endpoints&) final
    {
        PassDown(data, ingress.face, entry);
    }

    void afterReceiveNack(const ::ndn::lp::Nack&, Ingress, const PitEntry& entry) final
    {
        PassNackDown(entry);
    }
#else
    void afterReceiveInterest(Ingress ingress, const Interest& interest, const PitEntry& entry) final
    {
        OnInterest(interest, ingress.face, entry);
    }

    void afterContentStoreHit(const PitEntry&, Ingress ingress, const Data& data) final
    {
        SendData(m_owner, data, ingress.face);
    }

    void afterReceiveData(const PitEntry& entry, Ingress ingress, const Data& data) final
    {
        PassDown(data, ingress.face, entry);
    }

    /// Comes for a hit in the store, and for Data that fits several entries, which the forwarder sends
    /// itself.
    void beforeSatisfyInterest(const PitEntry&, Ingress ingress, const Data& data) final
    {
        if (ingress.face.getId() != ::nfd::face::FACEID_CONTENT_STORE)
        {
            OnData(data);
        }
    }

    void afterReceiveNack(Ingress, const ::ndn::lp::Nack&, const PitEntry& entry) final
    {
        PassNackDown(entry);
    }
#endif
};

} // namespace ns3::reelcache

#endif
