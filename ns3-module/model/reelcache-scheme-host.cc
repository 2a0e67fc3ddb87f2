#include "reelcache-scheme-host.h"

#include "reelcache-control-strategy.h"
#include "reelcache-store-policy.h"
#include "reelcache-video-link.h"
#include "reelcache-video-names.h"

#include "ns3/node-list.h"

namespace ns3::reelcache
{

namespace
{

/// The least time between two surveys, after a change that we heard of and otherwise.
constexpr int64_t AFTER_CHANGE_MS = 10;
constexpr int64_t ROUTINE_MS = 1000;

void
Send(uint32_t node, std::shared_ptr<Interest> interest)
{
    Inject(NodeList::GetNode(node), *interest);
}

/// The Interest that a task has a node send for itself. It is null for a name that has a digest of
/// parameters, from which alone no Interest can be made.
std::shared_ptr<Interest>
InterestOf(const reelcache_Task& task)
{
    if (task.kind == REELCACHE_TASK_KIND_REPEAT)
    {
        const auto wire = std::make_shared<::ndn::Buffer>(task.name.bytes, task.name.bytes + task.name.size);
        auto interest = std::make_shared<Interest>(::ndn::Block(wire));
        SetNonce(*interest, task.nonce);
        return interest;
    }
    const Name name = NameOf(task.name);
    auto isDigest = [](const auto& part) { return part.isParametersSha256Digest(); };
    return std::any_of(name.begin(), name.end(), isDigest) ? nullptr : MakeInterest(name, task.nonce);
}

/// The links that a scheme may make an Interest cross.
uint32_t
MostHopsOf(const Interest& interest)
{
    static const Name neighbours("/localhop");
    if (Steerer::HasOwnNextHop(interest) || neighbours.isPrefixOf(interest.getName()))
    {
        return 0;
    }
    return interest.getHopLimit() ? *interest.getHopLimit() : std::numeric_limits<uint32_t>::max();
}

/// The encoded Interest, if its name alone would not bring the same Data.
reelcache_WireName
WireIfSpecial(const Interest& interest)
{
    if (!IsInexact(interest) && !interest.getMustBeFresh() && !interest.hasApplicationParameters() &&
        interest.getForwardingHint().empty() && !interest.getHopLimit())
    {
        return {};
    }
    const auto& wire = interest.wireEncode();
    return {wire.wire(), wire.size()};
}

} // namespace

void
AddWarning(const std::string& warning)
{
    if (OfSimulation<Schemes>()->warnings.insert(warning).second)
    {
        PrintWarnings(warning);
    }
}

std::shared_ptr<SchemeHost>
SchemeHost::Make(const std::string& scheme, const std::vector<std::string>& settings,
                 std::vector<Name> prefixes)
{
    auto host = std::make_shared<SchemeHost>(scheme, settings, std::move(prefixes));
    OfSimulation<Schemes>()->hosts.push_back(host);
    Simulator::ScheduleDestroy(
        +[](std::shared_ptr<SchemeHost> ended) { ended->Finish(); }, host);
    return host;
}

SchemeHost::SchemeHost(const std::string& scheme, const std::vector<std::string>& settings,
                       std::vector<Name> prefixes)
    : m_scheme(scheme),
      m_guest(Get(reelcache_guest_new, scheme.c_str(), Pointers(settings).data(), settings.size(), RunSeed()),
              reelcache_guest_free),
      m_prefixes(std::move(prefixes))
{
}

void
SchemeHost::Add(Ptr<Node> node, const std::string& size)
{
    const uint32_t id = node->GetId();
    OfSimulation<Schemes>()->placed[id] = this;
    Steerer* steerer = (m_nodes[id] = std::make_unique<Steerer>(*this, node)).get();
    m_changed = true;
    const StoreSize found = StorePolicy::SizeFor(node, size);
    StorePolicy::Install(node, m_scheme, MakeGuestIndex(m_guest, node, found), found);
    ControlStrategy::Install(*this, id, node);

    auto& forwarder = *ForwarderOf(node);
    m_connections.emplace_back(
        forwarder.afterCsHit.connect([=, &forwarder](const Interest& interest, const Data&) {
            OnInterest(id, forwarder, interest, nullptr);
        }));
    m_connections.emplace_back(forwarder.afterCsMiss.connect(
        [=, &forwarder](const Interest& interest) { OnInterest(id, forwarder, interest, steerer); }));
    m_connections.emplace_back(forwarder.beforeSatisfyInterest.connect(
        [=, &forwarder](const ::nfd::pit::Entry& entry, const Face& ingress, const Data& data) {
            OnData(id, forwarder, entry.getInterest(), ingress, data);
        }));
    m_connections.emplace_back(
        forwarder.beforeExpirePendingInterest.connect([=](const ::nfd::pit::Entry& entry) {
            if (Covers(entry.getName()))
            {
                OnEnd(id, entry.getInterest(), REELCACHE_NO_LINK, 0);
            }
        }));
}

void
SchemeHost::AddPrefix(const Name& prefix)
{
    if (!Covers(prefix))
    {
        m_prefixes.push_back(prefix);
    }
}

void
SchemeHost::SetTranscoder(Transcoder transcoder)
{
    m_transcoder = std::move(transcoder);
}

reelcache_Guest*
SchemeHost::GetGuest() const
{
    return m_guest.get();
}

bool
SchemeHost::Covers(const Name& name) const
{
    auto covers = [&](const Name& prefix) { return prefix.isPrefixOf(name); };
    return IsContent(name) &&
           (m_prefixes.empty() || std::any_of(m_prefixes.begin(), m_prefixes.end(), covers));
}

void
SchemeHost::OnInterest(uint32_t node, ::nfd::Forwarder& forwarder, const Interest& interest, Steerer* onMiss)
{
    if (!Covers(interest.getName()))
    {
        return;
    }
    // Nothing tells of a lost route or a new rate, so the network is read again, at a cost that the packets
    // dwarf.
    const int64_t age = m_surveyed ? (Simulator::Now() - *m_surveyed).GetMilliSeconds() : ROUTINE_MS;
    if (m_changed ? age >= AFTER_CHANGE_MS || !m_survey.Has(node)
                  : ++m_interests >= m_survey.GetCost() && age >= ROUTINE_MS)
    {
        Resurvey();
    }
    const RequestName name(interest);
    const ::nfd::FaceId ingress = *interest.getTag<::ndn::lp::IncomingFaceIdTag>();
    const reelcache_Interest described{WireOf(name.Get()),
                                       name.GetKey(),
                                       name.GetEntry(),
                                       ingress,
                                       m_survey.LinkOf(node, ingress),
                                       NonceOf(interest),
                                       interest.getInterestLifetime().count() / 1e3,
                                       MostHopsOf(interest),
                                       interest.getMustBeFresh(),
                                       interest.hasApplicationParameters(),
                                       m_survey.HasSeveralProducers() && TakesOnePath(forwarder, interest),
                                       WireIfSpecial(interest)};
    Check(reelcache_guest_on_request(m_guest.get(), LibraryTime(), node, &described));
    if (onMiss && described.max_hops > 0)
    {
        onMiss->OnMiss(interest, name);
    }
    SetAlarm();
}

void
SchemeHost::OnData(uint32_t node, ::nfd::Forwarder& forwarder, const Interest& interest, const Face& ingress,
                   const Data& data)
{
    if (!Covers(interest.getName()))
    {
        return;
    }
    // NFD shows no Data to the policy of a store without room, but a scheme may meter what passes.
    if (forwarder.getCs().getLimit() == 0)
    {
        const RequestName name(interest);
        const reelcache_Passage alone{1, 1, 0, true, true};
        Get(reelcache_guest_offer, m_guest.get(), LibraryTime(), node, name.GetKey(), WireOf(name.Get()),
            data.wireEncode().size(), &alone);
    }
    OnEnd(node, interest, m_survey.LinkOf(node, ingress.getId()), data.wireEncode().size());
}

void
SchemeHost::OnEnd(uint32_t node, const Interest& interest, uint32_t link, uint32_t bytes)
{
    const RequestName name(interest);
    m_nodes.at(node)->OnEnd(name.GetEntry());
    Check(reelcache_guest_on_entry_end(m_guest.get(), LibraryTime(), node, name.GetKey(), name.GetEntry(),
                                       link, bytes));
    SetAlarm();
}

void
SchemeHost::Resurvey()
{
    m_surveyed = Simulator::Now();
    m_interests = 0;
    m_changed = false;
    for (auto node = NodeList::Begin(); node != NodeList::End(); ++node)
    {
        auto* forwarder = ForwarderOf(*node);
        if (forwarder && m_watched.insert((*node)->GetId()).second)
        {
            auto& faces = (*node)->GetObject<ndn::L3Protocol>()->getFaceTable();
            auto onChange = [this](const auto&...) { m_changed = true; };
            m_connections.emplace_back(forwarder->getFib().afterNewNextHop.connect(onChange));
            m_connections.emplace_back(faces.beforeRemove.connect(onChange));
            m_connections.emplace_back(
                faces.afterAdd.connect([this](const Face& face) { m_changed |= DeviceOf(face) != nullptr; }));
        }
    }
    for (const auto& [node, steerer] : m_nodes)
    {
        auto* policy = StorePolicy::Of(NodeList::GetNode(node));
        if (!policy || policy->getName() != "reelcache:" + m_scheme)
        {
            Refuse("the scenario has replaced the cache policy of node " + std::to_string(node) +
                   ", where `" + m_scheme + "` runs");
        }
    }
    m_survey.Take();
    m_survey.Tell(m_guest.get(), [this](uint32_t node) { return m_nodes.count(node) > 0; });
}

reelcache_Steering
SchemeHost::Steer(uint32_t node, uint64_t key, uint32_t nonce)
{
    const auto steering = Get(reelcache_guest_steer, m_guest.get(), node, key, nonce);
    SetAlarm();
    return steering;
}

reelcache_Steering
SchemeHost::OnRefusal(uint32_t node, uint64_t key, uint32_t nonce)
{
    return Get(reelcache_guest_on_refusal, m_guest.get(), node, key, nonce);
}

uint64_t
SchemeHost::BeginViewing(uint32_t node, const std::string& video, const std::string& device)
{
    // An early survey would move the times of the later ones, under a scheme that has no use for it.
    if (!Get(reelcache_guest_advises, m_guest.get()))
    {
        return 0;
    }
    if (m_changed || !m_survey.Has(node))
    {
        Resurvey();
    }
    const uint64_t viewing =
        Get(reelcache_guest_begin_viewing, m_guest.get(), LibraryTime(), node, video.c_str(), device.c_str());
    SetAlarm();
    return viewing;
}

int
SchemeHost::Advise(uint64_t viewing, Time buffer)
{
    const int level = Get(reelcache_guest_advise, m_guest.get(), LibraryTime(), viewing, buffer.GetSeconds());
    SetAlarm();
    return level;
}

std::pair<std::shared_ptr<const Data>, Time>
SchemeHost::Transcode(uint32_t node, const Interest& interest, uint64_t key)
{
    const auto asked = m_transcoder
                           ? Get(reelcache_guest_transcode, m_guest.get(), node, key, NonceOf(interest))
                           : reelcache_Transcoding{};
    if (asked.sources.count == 0)
    {
        return {};
    }
    const auto* policy = StorePolicy::Of(NodeList::GetNode(node));
    std::vector<std::shared_ptr<const Data>> sources;
    for (size_t index = 0; index < asked.sources.count; ++index)
    {
        sources.push_back(policy->Peek(asked.sources.keys[index]));
    }
    const auto made = m_transcoder(interest, sources);
    if (!made)
    {
        return {};
    }
    if (!interest.matchesData(*made))
    {
        Refuse("the transcoder was asked for " + interest.getName().toUri() + " and made " +
               made->getName().toUri());
    }
    for (const auto& observer : OfSimulation<Schemes>()->afterTranscoding)
    {
        observer(interest);
    }
    return {made, Seconds(asked.delay_s)};
}

void
SchemeHost::OnQuery(uint32_t node, const Face& ingress, const reelcache_Message& query,
                    const Decided& decided)
{
    const uint32_t link = m_survey.LinkOf(node, ingress.getId());
    if (link != REELCACHE_NO_LINK || node == query.asker)
    {
        decided(Get(reelcache_guest_on_query, m_guest.get(), LibraryTime(), node, link, &query));
        SetAlarm();
    }
}

void
SchemeHost::OnReply(uint32_t node, const reelcache_Message& reply)
{
    Check(reelcache_guest_on_reply(m_guest.get(), LibraryTime(), node, &reply));
    SetAlarm();
}

Face*
SchemeHost::FaceOf(uint32_t node, uint32_t link) const
{
    const auto& [a, b] = m_survey.EndsOf(link);
    Face* face = DropsAll(a.device) || DropsAll(b.device) ? nullptr : m_survey.FaceOf(node, link);
    m_changed |= !face;
    return face;
}

void
SchemeHost::SetAlarm()
{
    m_alarm.SetBy(Get(reelcache_guest_next_wake, m_guest.get()));
}

/// Tasks are done here alone, so that none runs inside a forwarder.
void
SchemeHost::Wake()
{
    Check(reelcache_guest_wake(m_guest.get(), LibraryTime()));
    for (reelcache_Task task;
         task = Get(reelcache_guest_next_task, m_guest.get()), task.kind != REELCACHE_TASK_KIND_NONE;)
    {
        CarryOut(task);
    }
    SetAlarm();
}

void
SchemeHost::CarryOut(const reelcache_Task& task)
{
    switch (task.kind)
    {
    case REELCACHE_TASK_KIND_EVICT:
        if (auto* policy = StorePolicy::Of(NodeList::GetNode(task.node)))
        {
            policy->Evict({&task.key, 1});
        }
        break;
    case REELCACHE_TASK_KIND_FETCH:
    case REELCACHE_TASK_KIND_REPEAT:
        if (auto interest = InterestOf(task))
        {
            Simulator::ScheduleWithContext(task.node, Time(), &Send, task.node, interest);
        }
        break;
    case REELCACHE_TASK_KIND_SEND_QUERY:
        Simulator::ScheduleWithContext(task.node, Time(), &Send, task.node,
                                       MakeQuery(task.message, ++m_queries));
        break;
    case REELCACHE_TASK_KIND_RESUME:
    case REELCACHE_TASK_KIND_GIVE_UP:
        Simulator::ScheduleWithContext(
            task.node, Time(), task.kind == REELCACHE_TASK_KIND_RESUME ? &Steerer::Resume : &Steerer::GiveUp,
            m_nodes.at(task.node).get(), task.key, task.nonce);
        break;
    default:
        break;
    }
}

void
SchemeHost::Finish()
{
    PrintWarnings(Get(reelcache_guest_warnings, m_guest.get()));
    m_connections.clear();
    m_nodes.clear();
    m_survey = Survey();
}

} // namespace ns3::reelcache
