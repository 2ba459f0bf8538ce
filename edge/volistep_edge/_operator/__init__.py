"""The operator's end of the protocol: arming, disarming and watching (rules 7 and 10)."""
