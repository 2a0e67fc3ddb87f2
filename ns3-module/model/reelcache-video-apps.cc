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
    m_transmittedInterests(interest, this, m_face);
    m_appLink->onReceiveInterest(*interest);
}

TypeId
VideoClient::GetTypeId()
{
    static TypeId type = TypeId("ns3::reelcache::VideoClient")
                             .SetParent<Endpoint>()
                             .SetGroupName("Reelcache")
                             .AddTraceSource("Segments", "A segment has reached the buffer",
                                             MakeTraceSourceAccessor(&VideoClient::m_segments),
                                             "ns3::reelcache::VideoClient::SegmentCallback")
                             .AddTraceSource("Stalls", "Playback has resumed after a stall of this length",
                                             MakeTraceSourceAccessor(&VideoClient::m_stalls),
                                             "ns3::reelcache::VideoClient::StallCallback");
    return type;
}

VideoClient::VideoClient(VideoHost& host, uint32_t node) : m_host(host), m_index(node)
{
}

void
VideoClient::OnData(std::shared_ptr<const Data> data)
{
    App::OnData(data);
    if (auto chunk = ParseChunk(data->getName()))
    {
        m_host.Tell([&](auto* engine) { return reelcache_engine_on_data(engine, m_index, *chunk); });
    }
}

void
VideoClient::OnNack(std::shared_ptr<const ::ndn::lp::Nack> nack)
{
    App::OnNack(nack);
    const Interest& interest = nack->getInterest();
    if (auto chunk = ParseChunk(interest.getName()))
    {
        m_host.Tell(
            [&](auto* engine) { return reelcache_engine_on_nack(engine, *chunk, NonceOf(interest)); });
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
