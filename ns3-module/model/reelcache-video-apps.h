// The applications of a video scenario. VideoHelper installs them, and the engine drives them.

#ifndef REELCACHE_VIDEO_APPS_H
#define REELCACHE_VIDEO_APPS_H

#include "reelcache-compat.h"
#include "reelcache.h"

#include <unordered_map>

namespace ns3::reelcache
{

class VideoHost;

/// An application that sends the Interests it is given.
class Endpoint : public Disposable<ndn::App>
{
  public:
    static TypeId GetTypeId();

    /// Sends in an event of its own, so it may be called from inside a forwarder.
    void Express(std::shared_ptr<const Interest> interest);

  protected:
    virtual void Send(std::shared_ptr<const Interest> interest);
};

/// A segment as it reaches a viewer's buffer.
struct Segment
{
    reelcache_Item item;
    uint64_t bytes;
    Time downloadTime;
    uint32_t hops;
};

/// One viewer. Its player, congestion window and retransmissions are the engine's.
class VideoClient : public Endpoint
{
  public:
    using SegmentCallback = void (*)(const Segment& segment);
    using StallCallback = void (*)(Time length);

    static TypeId GetTypeId();

    VideoClient(VideoHost& host, uint32_t node);

    void OnData(std::shared_ptr<const Data> data) override;
    void OnNack(std::shared_ptr<const ::ndn::lp::Nack> nack) override;

    /// Does an action of the kinds that concern a viewer, with names under `prefix`.
    void CarryOut(const reelcache_Action& action, const Name& prefix);

    void NotifySegment(const Segment& segment);
    void NotifyStall(Time length);

  protected:
    VideoClient() = default;

    void Send(std::shared_ptr<const Interest> interest) override;

    /// Null for a viewer that runs by itself.
    VideoHost* m_host = nullptr;
    uint32_t m_index = 0;

  private:
    /// A chunk that has been asked for, for AppDelayTracer.
    struct Asked
    {
        uint32_t number;
        Time first;
        Time last;
        Time expiry;
        uint32_t times;
    };

    void TraceDelay(const Data& data);

    std::unordered_map<uint64_t, Asked> m_asked;
    uint32_t m_chunks = 0;
    TraceSource<const Segment&> m_segments;
    TraceSource<Time> m_stalls;
    TraceSource<Ptr<ndn::App>, uint32_t, Time, int32_t> m_lastDelays;
    TraceSource<Ptr<ndn::App>, uint32_t, Time, uint32_t, int32_t> m_fullDelays;
};

/// An origin, which makes each chunk when it is asked for.
class VideoProducer : public Disposable<ndn::App>
{
  public:
    static TypeId GetTypeId();

    explicit VideoProducer(VideoHost& host);

    void OnInterest(std::shared_ptr<const Interest> interest) override;

    Face& GetFace() const;

  private:
    VideoHost& m_host;
};

} // namespace ns3::reelcache

#endif
