package bus

import (
	"context"
	"fmt"

	"github.com/nats-io/nats.go/jetstream"
)

// The most that a stream gets where the account demands a size, and the least that is tried.
const (
	subjectBytes  = 16 << 30
	tablesBytes   = 256 << 30
	tasksBytes    = 256 << 20
	smallestBytes = 1 << 20
)

// createWithinLimits calls create with no limit on the stream's size. If the account demands a limit
// (max_bytes_required), it calls it again with a quarter of the account's free room, up to most. The server
// sets that room aside, and does not tell how much it has, so the limit is halved until it fits.
func createWithinLimits(ctx context.Context, js jetstream.JetStream, replicas int, most int64, create func(maxBytes int64) error) error {
	err := create(-1)
	if errorCode(err) != errMaxBytesRequired {
		return err
	}
	account, err := js.AccountInfo(ctx)
	if err != nil {
		return err
	}
	tier, copies := account.Tier, int64(replicas)
	if own, tiered := account.Tiers[fmt.Sprintf("R%d", replicas)]; tiered {
		tier, copies = own, 1
	}
	if limit := tier.Limits.MaxStore; limit > 0 {
		most = min(most, (limit-int64(max(tier.Store, tier.ReservedStore)))/copies/4)
	}
	if limit := tier.Limits.StoreMaxStreamBytes; limit > 0 {
		most = min(most, limit)
	}
	for size := max(most, 1); ; size /= 2 {
		err = create(size)
		code := errorCode(err)
		if code != errNoStorage && code != errAccountLimit && code != errNoPeers && code != errNoResources || size <= smallestBytes {
			return err
		}
	}
}
