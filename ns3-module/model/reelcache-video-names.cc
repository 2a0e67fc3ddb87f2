#include "reelcache-video-names.h"

#include "reelcache-status.h"

#include <cmath>
#include <cstring>
#include <string_view>

namespace ns3::reelcache
{

namespace
{

/// Leaves room for the name and the headers in NDN's largest packet.
constexpr size_t LARGEST_BODY = 8500;

/// Whether the name is the prefix, then `count` numbers, then perhaps more.
bool
HasNumbers(const Name& name, const Name& prefix, size_t count)
{
    auto isNumber = [](const auto& part) { return part.isNumber() && part.value_size() <= sizeof(uint32_t); };
    return name.size() >= prefix.size() + count && prefix.isPrefixOf(name) &&
           std::all_of(name.begin() + prefix.size(), name.begin() + prefix.size() + count, isNumber);
}

uint32_t
NumberAt(const Name& name, ssize_t place)
{
    return static_cast<uint32_t>(name[place].toNumber());
}

::ndn::Buffer
BodyOf(const reelcache_Message& message)
{
    if (message.body_size > LARGEST_BODY)
    {
        Refuse("the scheme sends a control message of " + std::to_string(message.body_size) +
               " bytes, which does not fit an NDN packet; use a smaller catalogue or the fluid host");
    }
    return ::ndn::Buffer(message.body, message.body + message.body_size);
}

} // namespace

std::shared_ptr<Interest>
MakeInterest(const Name& name, uint32_t nonce)
{
    auto interest = std::make_shared<Interest>(name);
    SetNonce(interest->setCanBePrefix(false), nonce);
    return interest;
}

void
SetNonce(Interest& interest, uint32_t nonce)
{
    Nonce bytes;
    static_assert(sizeof bytes == sizeof nonce);
    std::memcpy(static_cast<void*>(&bytes), &nonce, sizeof nonce);
    interest.setNonce(bytes);
}

uint64_t
KeyOf(const Name& name)
{
    const auto& wire = name.wireEncode();
    return std::hash<std::string_view>()({reinterpret_cast<const char*>(wire.wire()), wire.size()});
}

reelcache_WireName
WireOf(const Name& name)
{
    const auto& wire = name.wireEncode();
    return {wire.value(), wire.value_size()};
}

Name
NameOf(const reelcache_WireName& wire)
{
    return Name(
        ::ndn::Block(::ndn::tlv::Name, std::make_shared<::ndn::Buffer>(wire.bytes, wire.bytes + wire.size)));
}

bool
IsContent(const Name& name)
{
    return !IsManagement(name) && !ControlPrefix().isPrefixOf(name);
}

const Name&
VideoPrefix()
{
    static const Name prefix("/reel");
    return prefix;
}

const Name&
ControlPrefix()
{
    static const Name prefix("/reel-control");
    return prefix;
}

Name
ItemName(const reelcache_Item& item, const Name& prefix)
{
    Name name = prefix;
    name.appendNumber(item.video).appendNumber(item.segment).appendNumber(item.level);
    return name;
}

Optional<reelcache_Chunk>
ParseChunk(const Name& name, const Name& prefix)
{
    if (name.size() != prefix.size() + 4 || !HasNumbers(name, prefix, 4))
    {
        return {};
    }
    return reelcache_Chunk{{NumberAt(name, -4), NumberAt(name, -3), NumberAt(name, -2)}, NumberAt(name, -1)};
}

std::shared_ptr<Interest>
MakeChunkInterest(const reelcache_Chunk& chunk, uint32_t nonce, double lifetime, const Name& prefix)
{
    auto interest = MakeInterest(ItemName(chunk.item, prefix).appendNumber(chunk.index), nonce);
    interest->setInterestLifetime(::ndn::time::milliseconds(std::llround(lifetime * 1e3)));
    return interest;
}

uint32_t
NonceOf(const Interest& interest)
{
    const Nonce bytes = interest.getNonce();
    uint32_t nonce = 0;
    std::memcpy(&nonce, &bytes, sizeof nonce);
    return nonce;
}

std::shared_ptr<Interest>
MakeQuery(const reelcache_Message& query, uint32_t serial)
{
    Name name = ControlPrefix();
    auto interest =
        MakeInterest(name.appendNumber(query.asker).appendNumber(query.asked).appendNumber(serial), serial);
    if (query.body_size > 0)
    {
        interest->setApplicationParameters(std::make_shared<::ndn::Buffer>(BodyOf(query)));
    }
    return interest;
}

std::shared_ptr<Data>
MakeReply(const Name& query, const reelcache_Message& reply)
{
    return MakeData(query, BodyOf(reply));
}

Optional<reelcache_Message>
ParseMessage(const Name& name, const ::ndn::Block& body)
{
    if (!HasNumbers(name, ControlPrefix(), 3))
    {
        return {};
    }
    return reelcache_Message{NumberAt(name, 1), NumberAt(name, 2), body.value(), body.value_size()};
}

} // namespace ns3::reelcache
