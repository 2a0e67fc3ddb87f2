#include "reelcache-run-meter.h"

#include "reelcache-cache-helper.h"
#include "reelcache-cache-monitor.h"
#include "reelcache-video-names.h"

namespace ns3::reelcache
{

Ptr<RunMeter>
RunMeter::InstallAll()
{
    auto meter = Create<RunMeter>();
    const NodeContainer nodes = NodesWithStack();
    std::for_each(nodes.Begin(), nodes.End(), [&](Ptr<Node> node) { meter->Watch(node); });
    return meter;
}

RunMeter::RunMeter()
    : m_meter(Get(reelcache_meter_new, Option("ReelWarmup").empty() ? "0s" : Option("ReelWarmup").c_str()),
              reelcache_meter_free)
{
    // The event keeps the meter for as long as the nodes can call it.
    Simulator::ScheduleDestroy(&RunMeter::End, Ptr<RunMeter>(this));
    m_alarm.SetBy(Get(reelcache_meter_next_sample, m_meter.get()));
    if (!Option("ReelDetail").empty())
    {
        m_detail = std::make_unique<DetailRecorder>(
            m_meter.get(), [this] { m_alarm.SetBy(Get(reelcache_meter_next_sample, m_meter.get())); });
    }
    WatchStops([this] { Sample(true); });
    m_schemes->afterTranscoding.push_back([this](const Interest& interest) {
        Check(reelcache_meter_on_hit(m_meter.get(), KeyOf(interest.getName()), NonceOf(interest)));
    });
}

void
RunMeter::Watch(Ptr<Node> watched)
{
    auto& forwarder = RequireForwarder(watched);
    Node* node = PeekPointer(watched);
    auto* meter = m_meter.get();
    forwarder.afterCsMiss.connect([=](const Interest& interest) { OnInterest(node, interest); });
    forwarder.afterCsHit.connect([=](const Interest& interest, const Data&) {
        OnInterest(node, interest);
        Check(reelcache_meter_on_hit(meter, KeyOf(interest.getName()), NonceOf(interest)));
    });
    forwarder.beforeSatisfyInterest.connect(
        [=](const ::nfd::pit::Entry& entry, const Face& ingress, const Data& data) {
            const uint32_t hops = ingress.getId() == ::nfd::face::FACEID_CONTENT_STORE ? 0 : HopsOf(data);
            Check(reelcache_meter_on_data(meter, LibraryTime(), node->GetId(), KeyOf(entry.getName()), hops,
                                          data.getContent().value_size()));
        });
    forwarder.beforeExpirePendingInterest.connect([=](const ::nfd::pit::Entry& entry) {
        Check(reelcache_meter_on_expiry(meter, LibraryTime(), node->GetId(), KeyOf(entry.getName())));
    });
    node->GetObject<ndn::L3Protocol>()->TraceConnectWithoutContext("OutInterests",
                                                                   MakeCallback(&RunMeter::OnSent, this));
    node->GetObject<ndn::L3Protocol>()->TraceConnectWithoutContext(
        "OutNack", MakeCallback(&RunMeter::OnNack, this).Bind(node->GetId()));
    m_sampler.Watch(watched);
    if (m_detail)
    {
        m_detail->Watch(watched);
    }
}

void
RunMeter::OnNack(uint32_t node, const ::ndn::lp::Nack& nack, const Face& face)
{
    if (IsApplication(face))
    {
        Check(
            reelcache_meter_on_nack(m_meter.get(), node, face.getId(), KeyOf(nack.getInterest().getName())));
    }
}

void
RunMeter::Sample(bool isLast)
{
    if (m_result.empty())
    {
        if (m_detail)
        {
            m_detail->BeforeSample(isLast);
        }
        m_sampler.Sample(m_meter.get(), isLast);
        m_alarm.SetBy(Get(reelcache_meter_next_sample, m_meter.get()));
    }
}

void
RunMeter::OnInterest(Node* node, const Interest& interest)
{
    const Face* face = IsContent(interest.getName()) ? IngressOf(node, interest) : nullptr;
    if (face && IsApplication(*face))
    {
        Check(reelcache_meter_on_interest(m_meter.get(), LibraryTime(), node->GetId(), face->getId(),
                                          KeyOf(interest.getName()), NonceOf(interest)));
    }
    else if (face && face->getId() == OWN_FACE)
    {
        Check(reelcache_meter_on_fetch(m_meter.get(), LibraryTime(), node->GetId(), KeyOf(interest.getName()),
                                       NonceOf(interest)));
    }
}

void
RunMeter::OnSent(const Interest& interest, const Face& face)
{
    if (IsApplication(face) && IsContent(interest.getName()))
    {
        Check(reelcache_meter_on_producer_interest(m_meter.get(), LibraryTime(), KeyOf(interest.getName()),
                                                   NonceOf(interest)));
    }
}

const std::string&
RunMeter::GetResult()
{
    End();
    return m_result;
}

void
RunMeter::End()
{
    if (!m_result.empty())
    {
        return;
    }
    if (m_detail)
    {
        m_detail->End();
    }
    for (const auto& viewer : m_audience->started)
    {
        Check(reelcache_viewer_advance(viewer.get(), LibraryTime()));
        Check(reelcache_meter_add_viewer(m_meter.get(), viewer.get()));
    }
    for (const auto& host : m_schemes->hosts)
    {
        Check(reelcache_guest_finish(host->GetGuest(), LibraryTime()));
        Check(reelcache_meter_add_guest(m_meter.get(), host->GetGuest()));
    }
    if (m_audience->host && m_audience->host->HasResult())
    {
        Check(reelcache_meter_add_video(m_meter.get(), m_audience->host->GetResult().c_str()));
    }
    for (const auto& warning : m_schemes->warnings)
    {
        Check(reelcache_meter_add_warning(m_meter.get(), warning.c_str()));
    }
    const std::string scheme = !m_schemes->name.empty() ? m_schemes->name : Option("ReelPolicy");
    m_result = Get(reelcache_meter_result, m_meter.get(), LibraryTime(),
                   scheme.empty() ? "stock" : scheme.c_str(), RunSeed());
    m_schemes.reset();
    m_audience.reset();
}

} // namespace ns3::reelcache
