package epc

// Release ends the UE's connection, if it has one, and leaves it attached.
func (u *User) Release() {
	if u.connection != nil {
		u.connection.release()
	}
}
