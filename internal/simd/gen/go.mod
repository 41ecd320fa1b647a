module github.com/lteue/lteue/internal/simd/gen

go 1.26.0
