package tiered

import "math/rand/v2"

// A reviewer can turn a new block away from a dir, to leave room for those that
// are growing there. It is overruled before anything is evicted or refused.
type reviewer func(Vacancy) bool

func acceptAll(Vacancy) bool { return true }

// keepBuffer accepts less and less often between the soft limit and the hard one.
func keepBuffer(p Policy) reviewer {
	return func(v Vacancy) bool {
		switch {
		case v.Quota < p.ReviewedQuota:
			return true
		case v.Free <= p.HardLimit:
			return false
		default:
			return v.Free >= p.SoftLimit || p.HardLimit+rand.Int64N(p.SoftLimit-p.HardLimit) < v.Free
		}
	}
}
