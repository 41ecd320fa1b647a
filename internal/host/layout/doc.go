// Package layout has only tests. They read the project's source, and hold it to the rules of docs/architecture.md.
package layout
