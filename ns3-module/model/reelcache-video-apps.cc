#include "reelcache-video-apps.h"

#include "reelcache-video-host.h"
#include "reelcache-video-names.h"

namespace ns3::reelcache
{

NS_OBJECT_ENSURE_REGISTERED(Endpoint);
NS_OBJECT_ENSURE_REGISTERED(VideoClient);
NS_OBJECT_ENSURE_REGISTERED(VideoProducer);

TypeId
Endpoint::GetTypeId()
{
    static TypeId type = TypeId("ns3::reelcache::Endpoint").SetParent<ndn::App>().SetGroupName("Reelcache");
    return type;
}

void
Endpoint::Express(std::shared_ptr<const Interest> interest)
{
    Simulator::ScheduleWithContext(GetNode()->GetId(), Time(), &Endpoint::Send, this, std::move(interest));
}

void
Endpoint::Send(std::shared_ptr<const Interest> interest)
{
    if (m_active)
    {
        m_transmittedInterests(interest, this, m_face);
        m_appLink->onReceiveInterest(*interest);
    }
}

TypeId
VideoClient::GetTypeId()
{
    static TypeId type =
        TypeId("ns3::reelcache::VideoClient")
            .SetParent<Endpoint>()
            .SetGroupName("Reelcache")
            .AddTraceSource("Segments", "A segment has reached the buffer",
                            MakeTraceSourceAccessor(&VideoClient::m_segments),
                            "ns3::reelcache::VideoClient::SegmentCallback")
            .AddTraceSource("Stalls", "Playback has resumed after a stall of this length",
                            MakeTraceSourceAccessor(&VideoClient::m_stalls),
                            "ns3::reelcache::VideoClient::StallCallback")
            .AddTraceSource("LastRetransmittedInterestDataDelay", "From a chunk's last Interest to its Data",
                            MakeTraceSourceAccessor(&VideoClient::m_lastDelays),
                            "ns3::ndn::Consumer::LastRetransmittedInterestDataDelayCallback")
            .AddTraceSource("FirstInterestDataDelay", "From a chunk's first Interest to its Data",
                            MakeTraceSourceAccessor(&VideoClient::m_fullDelays),
                            "ns3::ndn::Consumer::FirstInterestDataDelayCallback");
    return type;
}

VideoClient::VideoClient(VideoHost& host, uint32_t node) : m_host(&host), m_index(node)
{
}

void
VideoClient::Send(std::shared_ptr<const Interest> interest)
{
    if (!m_lastDelays.IsEmpty() || !m_fullDelays.IsEmpty())
    {
        const Time now = Simulator::Now();
        Asked& asked = m_asked[KeyOf(interest->getName())];
        if (asked.times == 0 || asked.expiry < now)
        {
            asked = {m_chunks++, now, now, now, 0};
        }
        asked.last = now;
        asked.expiry = now + MilliSeconds(interest->getInterestLifetime().count());
        ++asked.times;
    }
    Endpoint::Send(std::move(interest));
}

void
VideoClient::TraceDelay(const Data& data)
{
    if (auto found = m_asked.empty() ? m_asked.end() : m_asked.find(KeyOf(data.getName()));
        found != m_asked.end())
    {
        const Asked asked = m_asked.extract(found).mapped();
        m_lastDelays(this, asked.number, Simulator::Now() - asked.last, HopsOf(data));
        m_fullDelays(this, asked.number, Simulator::Now() - asked.first, asked.times, HopsOf(data));
    }
}

void
VideoClient::OnData(std::shared_ptr<const Data> data)
{
    App::OnData(data);
    TraceDelay(*data);
    if (auto chunk = m_host ? ParseChunk(data->getName()) : Optional<reelcache_Chunk>())
    {
        m_host->Tell([&](auto* engine) { return reelcache_engine_on_data(engine, m_index, *chunk); });
    }
}

void
VideoClient::OnNack(std::shared_ptr<const ::ndn::lp::Nack> nack)
{
    App::OnNack(nack);
    const Interest& interest = nack->getInterest();
    if (auto chunk = m_host ? ParseChunk(interest.getName()) : Optional<reelcache_Chunk>())
    {
        m_host->Tell(
            [&](auto* engine) { return reelcache_engine_on_nack(engine, *chunk, NonceOf(interest)); });
    }
}

void
VideoClient::CarryOut(const reelcache_Action& action, const Name& prefix)
{
    if (action.kind == REELCACHE_ACTION_KIND_SEND_INTEREST)
    {
        Express(MakeChunkInterest(action.chunk, action.nonce, action.seconds, prefix));
    }
    else if (action.kind == REELCACHE_ACTION_KIND_SEGMENT)
    {
        NotifySegment({action.chunk.item, action.bytes, Seconds(action.seconds), action.hops});
    }
    else if (action.kind == REELCACHE_ACTION_KIND_STALL)
    {
        NotifyStall(Seconds(action.seconds));
    }
}

void
VideoClient::NotifySegment(const Segment& segment)
{
    m_segments(segment);
}

void
VideoClient::NotifyStall(Time length)
{
    m_stalls(length);
}

TypeId
VideoProducer::GetTypeId()
{
    static TypeId type =
        TypeId("ns3::reelcache::VideoProducer").SetParent<ndn::App>().SetGroupName("Reelcache");
    return type;
}

VideoProducer::VideoProducer(VideoHost& host) : m_host(host)
{
}

void
VideoProducer::OnInterest(std::shared_ptr<const Interest> interest)
{
    App::OnInterest(interest);
    if (auto chunk = ParseChunk(interest->getName()))
    {
        auto data = MakeData(interest->getName(), ::ndn::Buffer(m_host.PayloadOf(*chunk)));
        m_transmittedDatas(data, this, m_face);
        m_appLink->onReceiveData(*data);
    }
}

Face&
VideoProducer::GetFace() const
{
    return *m_face;
}

} // namespace ns3::reelcache
