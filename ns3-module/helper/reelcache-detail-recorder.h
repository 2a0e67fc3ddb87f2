#ifndef REELCACHE_DETAIL_RECORDER_H
#define REELCACHE_DETAIL_RECORDER_H

#include "reelcache-compat.h"
#include "reelcache.h"

#include <functional>
#include <list>

namespace ns3::reelcache
{

/// Tells RunMeter's meter what --ReelDetail needs: each name at each Content Store, and the scheme's traffic.
class DetailRecorder
{
  public:
    /// `onBegin` is called when the meter has learnt its steps, and so may want its next sample earlier.
    DetailRecorder(reelcache_Meter* meter, std::function<void()> onBegin);

    void Watch(Ptr<Node> node);

    /// Lists what the stores hold, if the sample that follows ends a step.
    void BeforeSample(bool isLast);

    /// The result has been taken, so the meter wants no more.
    void End();

  private:
    struct Watched
    {
        uint32_t node;
        /// One of NFD's own policies, which does not name its victims.
        const ::nfd::cs::Policy* policy;
        int64_t evictions;
        /// The management packets that its store held when those were last counted.
        int64_t management;
    };

    /// Returns false once the recording has ended.
    bool Begin();
    void OnStore(reelcache_StoreEvent event, Watched* watched, const Name& name);
    void FollowPolicy(Watched& watched);
    void OnInterest(uint32_t node, const Interest& interest, const Face& face);
    void OnData(uint32_t node, const Data& data, const Face& face);
    void OnPacket(uint32_t node, const Face& face, const Name& name, size_t bytes);

    reelcache_Meter* m_meter;
    std::function<void()> m_onBegin;
    /// A list, since the trace sources point into it.
    std::list<Watched> m_nodes;
};

} // namespace ns3::reelcache

#endif
