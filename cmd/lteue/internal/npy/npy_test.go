package npy

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/lteue/lteue/internal/host/testenv"
)

func TestNumPyOpensTheFileAtAnyMoment(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "growing.npy")
	w, err := Create(path, []Field{{"n", "<u2", nil}, {"x", "<c8", []int{2, 1}}})
	require.NoError(t, err)
	var copies []string
	keep := func(name, tail string) {
		content, err := os.ReadFile(path)
		require.NoError(t, err)
		copies = append(copies, filepath.Join(folder, name))
		require.NoError(t, os.WriteFile(copies[len(copies)-1], append(content, tail...), 0o600))
	}
	keep("empty", "")
	for n := range uint16(20000) {
		require.NoError(t, w.Write(n, []float32{1, 2, 3, float32(n)}))
	}
	keep("killed", "part of a record")
	require.NoError(t, w.Close())
	keep("closed", "")
	assert.Equal(t, "0 True\n14564 True\n20000 True", testenv.NumPy(t, `
for path in sys.argv[1:]:
    a = np.load(path)
    n = np.arange(len(a))
    print(len(a), (a["n"] == n).all() and (a["x"][:, 0, 0] == 1+2j).all() and (a["x"][:, 1, 0] == 3+1j*n).all())`, copies...))
}

func TestAFullDiskIsAnError(t *testing.T) {
	_, err := Create("/dev/full", nil)
	assert.Error(t, err)
}
