"""An outbreak to practise on."""

# Boys in bed with influenza on 14 days from 22 January 1978, of 763 in a boarding school in the north of England:
# "Influenza in a boarding school", British Medical Journal 1978, 1:587. It gives them only in a figure; these are the
# readings of de Vries and others, A Course in Mathematical Biology (2006), as in the R package outbreaks.
BOARDING_SCHOOL = (3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4)
