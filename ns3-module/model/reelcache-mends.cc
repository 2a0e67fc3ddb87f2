// Two faults of ndnSIM 2.9, mended from outside for any program that is linked with the module.

#include "reelcache-compat.h"
#include "reelcache-simulation.h"

#include "ns3/boolean.h"
#include "ns3/global-value.h"

#include <dlfcn.h>
#include <iostream>
#include <ndn-cxx/lp/pit-token.hpp>

namespace ns3::reelcache
{

namespace
{

GlobalValue g_mendSendData("ReelMendSendData",
                           "Replace Strategy::sendData, which crashes in an optimized ndnSIM 2.9",
                           BooleanValue(true), MakeBooleanChecker());
GlobalValue g_mendHopCount("ReelMendHopCount",
                           "Count a cached packet's hops from the cache, not from its producer",
                           BooleanValue(true), MakeBooleanChecker());

bool
IsOn(const GlobalValue& option)
{
    BooleanValue value;
    option.GetValue(value);
    return value.Get();
}

/// NFD stores Data with the count of hops that it arrived with, and would count on from there.
const bool g_mendsHopCount = WatchStacks([](Ptr<Node> node) {
    ForwarderOf(node)->afterCsHit.connect([](const Interest&, const Data& data) {
        if (IsOn(g_mendHopCount))
        {
            data.removeTag<::ndn::lp::HopCountTag>();
        }
    });
});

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

} // namespace

} // namespace ns3::reelcache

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
