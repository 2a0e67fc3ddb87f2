#ifndef REELCACHE_RUN_METER_H
#define REELCACHE_RUN_METER_H

#include "reelcache-detail-recorder.h"
#include "reelcache-node-sampler.h"
#include "reelcache-scheme-host.h"
#include "reelcache-video-viewer.h"

namespace ns3::reelcache
{

/**
 * Measures a scenario of your own, under any scheme or none: the hit ratio, hops and delay of the
 * applications' Interests, the load on the producers, and the quality that any VideoViewer gets. It has
 * figures over time, by node, by link and by consumer too.
 *
 *     auto meter = reelcache::RunMeter::InstallAll();
 *     Simulator::Run();
 *     std::cout << meter->GetResult();
 */
class RunMeter : public SimpleRefCount<RunMeter>
{
  public:
    /// Watches every node that has an NDN stack. It leaves out the time that --ReelWarmup gives.
    static Ptr<RunMeter> InstallAll();

    RunMeter();

    void Watch(Ptr<Node> node);

    /// Ends the measuring, and gives the result as JSON. Simulator::Destroy ends it too.
    const std::string& GetResult();

  private:
    void OnInterest(Node* node, const Interest& interest);
    void OnSent(const Interest& interest, const Face& face);
    void OnNack(uint32_t node, const ::ndn::lp::Nack& nack, const Face& face);
    void Sample(bool isLast);
    void End();

    std::unique_ptr<reelcache_Meter, decltype(&reelcache_meter_free)> m_meter;
    std::shared_ptr<Schemes> m_schemes = OfSimulation<Schemes>();
    std::shared_ptr<Audience> m_audience = OfSimulation<Audience>();
    NodeSampler m_sampler;
    /// With --ReelDetail.
    std::unique_ptr<DetailRecorder> m_detail;
    Alarm m_alarm{[this] { Sample(false); }};
    std::string m_result;
};

} // namespace ns3::reelcache

#endif
