"""Control of the robot: ownership, leases, the e-stop and the failsafes."""
