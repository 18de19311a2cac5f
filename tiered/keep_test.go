package tiered

import "testing"

func TestLateCopyLeavesAKeptBlockGuarded(t *testing.T) {
	s, err := Open(Config{Tiers: []Tier{{Alias: "SSD", Dirs: []Dir{{Path: t.TempDir(), Medium: "SSD", Quota: 1 << 20}}}}})
	must(t, err)
	defer s.Close()
	id := BlockID{Content: 1}
	var writers [2]*Writer
	for i := range writers {
		writers[i], err = s.Create(NewBlock{ID: id})
		must(t, err)
		must(t, writers[i].Write([]byte("data"), nil))
	}
	_, err = writers[0].Commit()
	must(t, err)
	must(t, s.Keep(t.Context(), id, Terms{Guard: Indefinitely}))
	if status, err := writers[1].Commit(); err != nil || status.Guard != Indefinitely {
		t.Fatalf("%+v, %v", status, err)
	}
	if s.CheckRoom([]string{"SSD"}, 2<<20) == nil || s.Keep(t.Context(), id, Terms{Pinned: true, Media: []string{"HDD"}}) == nil {
		t.Fatal("a block was taken where it has no room")
	}
	if status, _ := s.Status(id); status.Pinned {
		t.Fatal("a block was pinned on the wrong medium")
	}
}
